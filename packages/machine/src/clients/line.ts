// A client's stream to one member. It is opened, and opened again, only while there are calls.
import { type DareComponents, NotServedError } from '@dare-consensus/service'
import type { MessageStream } from '@dare-consensus/transport'
import { MachineMismatchError, MalformedError, toError } from '../errors.js'
import { decodeFrame, MAX_FRAME_BYTES, type Message, STEP_TIMEOUT_MS } from '../format/wire.js'
import type { Member } from '../roster.js'
import { open } from '../streams.js'
import { pause, Slices, within } from '../time.js'
import { Outbox } from './outbox.js'

const FIRST_RETRY_MS = 100
const LAST_RETRY_MS = 2000
/** A member that is starting lacks the protocol for a moment. One that lacks it for this long does not have it. */
const UNSUPPORTED_MS = 5000
/** Twice what all calls together may hold. */
const MAX_QUEUED_BYTES = 8 * 2 ** 20

const REFUSALS = {
  closed: 'It serves no clients. Its replicate() needs the option `clients`',
  unlisted: 'Its `clients.allow` lacks this peer id'
}

export interface LineOwner {
  host: DareComponents
  protocol: string
  name: string
  signal: AbortSignal
  hasCalls(): boolean
  /** It has opened, or has been refused. */
  onChange(line: Line): void
  onAnswer(line: Line, answer: Extract<Message, { kind: 'answer' }>): void
}

export class Line {
  readonly member: Member
  /** Why it is not open. */
  failure: Error | undefined
  /** Whether the member has said that it will not serve this client. It may be lying. */
  refused = false
  /** How long calls through this member have taken of late. */
  latencyMs = 0

  readonly #owner: LineOwner
  #outbox: Outbox | undefined
  #active = false
  #unsupportedSinceMs: number | undefined

  constructor(member: Member, owner: LineOwner) {
    this.member = member
    this.#owner = owner
  }

  get open(): boolean {
    return this.#outbox !== undefined
  }

  wake(): void {
    if (this.#active) return
    this.#active = true
    this.refused = false
    this.#unsupportedSinceMs = undefined
    // It throws only when the client stops.
    this.#keepOpen().catch(() => undefined)
  }

  /** @returns whether the message is on its way */
  send(message: Message): boolean {
    if (this.#outbox === undefined || this.#outbox.queuedBytes > MAX_QUEUED_BYTES) return false
    this.#outbox.send(message)
    return true
  }

  async #keepOpen(): Promise<void> {
    const owner = this.#owner
    for (let ms = FIRST_RETRY_MS; owner.hasCalls(); ms = Math.min(2 * ms, LAST_RETRY_MS)) {
      const startMs = performance.now()
      this.#fail(await this.#converse().catch(toError))
      if (performance.now() - startMs > STEP_TIMEOUT_MS) ms = FIRST_RETRY_MS
      await pause(ms, owner.signal)
    }
    this.#active = false
  }

  #fail(error: Error): void {
    this.#outbox = undefined
    this.failure = error
    this.refused = error instanceof NotServedError || error instanceof MachineMismatchError
    if (error.name === 'UnsupportedProtocolError') {
      this.failure = new Error('It runs no machine, or has another cluster file', { cause: error })
      this.refused = performance.now() - (this.#unsupportedSinceMs ??= performance.now()) >= UNSUPPORTED_MS
    } else this.#unsupportedSinceMs = undefined
    if (this.refused) this.#owner.onChange(this)
  }

  async #converse(): Promise<never> {
    const { host, protocol, signal } = this.#owner
    const stream = await open(host, this.member, protocol, { maxMessageBytes: MAX_FRAME_BYTES, signal })
    try {
      this.#checkGreeting(await within(STEP_TIMEOUT_MS, signal, (options) => readFrame(stream, options)))
      this.#outbox = new Outbox(stream, signal)
      this.failure = this.#unsupportedSinceMs = undefined
      this.refused = false
      this.#owner.onChange(this)
      // A member that floods must not keep the others' answers from being read.
      for (const slices = new Slices(); ;) {
        for (const message of await readFrame(stream, { signal })) {
          if (message.kind !== 'answer') throw new MalformedError(`It sent a ${message.kind} in place of an answer`)
          this.#owner.onAnswer(this, message)
        }
        if (slices.spent) await slices.next()
      }
    } catch (error) {
      stream.abort(toError(error))
      throw error
    }
  }

  #checkGreeting([greeting]: Message[]): void {
    if (greeting?.kind !== 'greeting') throw new MalformedError('It sent no greeting')
    const { name, verdict } = greeting
    if (name !== this.#owner.name) {
      throw new MachineMismatchError(
        `It runs the machine ${JSON.stringify(name)}, not ${JSON.stringify(this.#owner.name)}`
      )
    }
    if (verdict === 'crowded') throw new Error('It has as many clients as its `clients.max` allows')
    if (verdict !== 'welcome') throw new NotServedError(REFUSALS[verdict])
  }
}

async function readFrame(stream: MessageStream, options: { signal: AbortSignal }): Promise<Message[]> {
  const frame = await stream.read(options)
  if (frame === undefined) throw new Error('It hung up')
  return decodeFrame(frame)
}
