// Carries an observer's requests about checkpoints to the members. Each has a stream of its own, and at most one answer.
import { decodeMessage, MAX_CHUNK_BYTES, MAX_ENVELOPE_BYTES, type Message } from '@dare-consensus/core'
import type { Node } from '../node.js'
import { Deadline } from '../time.js'
import { open } from './fetch.js'
import { checkpointsProtocol, CHUNK_BYTES, encodeSmall, joined, STEP_TIMEOUT_MS } from './protocol.js'

export interface RequestsInit {
  onAnswer: (member: number, answer: Message) => void
  onBytes: (bytes: number) => void
}

export class Requests {
  readonly #node: Node
  readonly #init: RequestsInit
  /** For each member, one for a chunk and one for anything else. Core asks again for whatever is dropped. */
  readonly #open = new Map<string, Promise<void>>()

  constructor(node: Node, init: RequestsInit) {
    this.#node = node
    this.#init = init
  }

  send(member: number, request: Message): void {
    const { committees } = this.#node
    const { seated } = committees
    const lane = `${seated.number} ${member} ${String(request.kind === 'want-chunk')}`
    const failed = request.kind === 'want-chunk' ? ({ ...request, kind: 'no-chunk' } as const) : undefined
    const finish = (answer: Message | undefined = failed): void => {
      // After a change, the number may be another member's.
      if (answer !== undefined && committees.seated === seated) this.#init.onAnswer(member, answer)
    }
    if (this.#open.has(lane)) return finish()
    const answered = this.#exchange(member, request).catch((error: unknown) => {
      this.#node.log('member %d did not answer %s: %s', member, request.kind, error)
      return undefined
    })
    this.#open.set(
      lane,
      answered.then((answer) => {
        this.#open.delete(lane)
        finish(answer)
      })
    )
  }

  /** The node's signal has aborted by now. */
  async stop(): Promise<void> {
    await Promise.all(this.#open.values())
  }

  async #exchange(source: number, request: Message): Promise<Message | undefined> {
    const { options, signal, committees } = this.#node
    const { clusterId } = options.membership
    const member = committees.member(source)
    const maxBytes = MAX_CHUNK_BYTES + MAX_ENVELOPE_BYTES
    const deadline = new Deadline(signal)
    let stream
    try {
      stream = await open(this.#node, checkpointsProtocol(clusterId), { member, deadline, onBytes: this.#init.onBytes })
      await stream.write(encodeSmall(request), deadline.within(STEP_TIMEOUT_MS))
      await stream.close(deadline.within(STEP_TIMEOUT_MS))
      const parts: Uint8Array[] = []
      for (let bytes = 0; ;) {
        const part = await stream.read(deadline.within(STEP_TIMEOUT_MS))
        if (part === undefined) return bytes === 0 ? undefined : decodeMessage(joined(parts))
        // Short parts would let a member hold the stream for ever.
        if (bytes !== parts.length * CHUNK_BYTES) throw new Error('Its answer has a short part that is not the last')
        if ((bytes += part.length) > maxBytes) throw new Error(`Its answer is over ${maxBytes} bytes`)
        parts.push(part)
      }
    } catch (error) {
      stream?.abort(new Error('The observer has left'))
      throw error
    } finally {
      deadline.release()
    }
  }
}
