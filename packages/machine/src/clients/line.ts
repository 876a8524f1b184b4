// A client's stream to one member. It is opened, and opened again, only while there are calls.
import { type DareComponents, NotServedError } from '@dare-consensus/service'
import type { MessageStream } from '@dare-consensus/transport'
import { MachineMismatchError, MalformedError, toError } from '../errors.js'
import { decodeFrame, MAX_FRAME_BYTES, type Message, STEP_TIMEOUT_MS } from '../format/wire.js'
import type { Member } from '../roster.js'
import { open } from '../streams.js'
import { childOf, pause, Slices, within } from '../time.js'
import { Outbox } from './outbox.js'

const FIRST_RETRY_MS = 100
const LAST_RETRY_MS = 2000
/** A member that is starting lacks the protocol for a moment. One that lacks it for this long does not have it. */
const UNSUPPORTED_MS = 5000
/** Twice what all calls together may hold. */
const MAX_QUEUED_BYTES = 8 * 2 ** 20

/** None of these lasts, or concerns this client. */
const EXCUSES = {
  crowded: 'It has as many clients as its `clients.max` allows',
  joining: 'It is not a member yet',
  retired: 'It is retired'
}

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
  /** It has opened, or has failed. */
  onChange(line: Line): void
  /** The member has named a later committee than before. */
  onRumour(): void
  onAnswer(line: Line, answer: Extract<Message, { kind: 'answer' }>): void
}

export class Line {
  member: Member
  /** Why it is not open. */
  failure: Error | undefined
  /** Whether the member has said that it will not serve this client. It may be lying. */
  refused = false
  /** How long calls through this member have taken of late. */
  latencyMs = 0
  /** The latest committee that the member has named, and when. It may be lying. */
  heard = { committee: 0, atMs: 0 }

  readonly #owner: LineOwner
  readonly #controller: AbortController
  #outbox: Outbox | undefined
  #active = false
  #unsupportedSinceMs: number | undefined

  constructor(member: Member, owner: LineOwner) {
    this.member = member
    this.#owner = owner
    this.#controller = childOf(owner.signal)
  }

  get open(): boolean {
    return this.#outbox !== undefined
  }

  wake(): void {
    if (this.#active) return
    this.#active = true
    this.refused = false
    this.#unsupportedSinceMs = undefined
    // It throws only when the line is closed.
    this.#keepOpen().catch(() => undefined)
  }

  close(): void {
    this.#controller.abort(new Error('It is no longer a member'))
  }

  /** @returns whether the message is on its way */
  send(message: Message): boolean {
    if (this.#outbox === undefined || this.#outbox.queuedBytes > MAX_QUEUED_BYTES) return false
    this.#outbox.send(message)
    return true
  }

  async #keepOpen(): Promise<void> {
    const { signal } = this.#controller
    for (let ms = FIRST_RETRY_MS; this.#owner.hasCalls(); ms = Math.min(2 * ms, LAST_RETRY_MS)) {
      const startMs = performance.now()
      const error = await this.#converse().catch(toError)
      signal.throwIfAborted()
      this.#fail(error)
      if (performance.now() - startMs > STEP_TIMEOUT_MS) ms = FIRST_RETRY_MS
      await pause(ms, signal)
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
    this.#owner.onChange(this)
  }

  async #converse(): Promise<never> {
    const { host, protocol } = this.#owner
    const { signal } = this.#controller
    const stream = await open(host, this.member, protocol, { maxMessageBytes: MAX_FRAME_BYTES, signal })
    try {
      const [greeting, ...rest] = await within(STEP_TIMEOUT_MS, signal, (options) => readFrame(stream, options))
      signal.throwIfAborted()
      this.#checkGreeting(greeting)
      this.#outbox = new Outbox(stream, signal)
      this.failure = this.#unsupportedSinceMs = undefined
      this.refused = false
      this.#owner.onChange(this)
      for (const message of rest) this.#hear(message)
      // A member that floods must not keep the others' answers from being read.
      for (const slices = new Slices(); ;) {
        for (const message of await readFrame(stream, { signal })) this.#hear(message)
        if (slices.spent) await slices.next()
      }
    } catch (error) {
      stream.abort(toError(error))
      throw error
    }
  }

  #hear(message: Message): void {
    this.#controller.signal.throwIfAborted()
    if (message.kind === 'answer') return this.#owner.onAnswer(this, message)
    if (message.kind !== 'greeting') throw new MalformedError(`It sent a ${message.kind} in place of an answer`)
    this.#checkGreeting(message)
  }

  #checkGreeting(greeting: Message | undefined): void {
    if (greeting?.kind !== 'greeting') throw new MalformedError('It sent no greeting')
    const { name, verdict, committee } = greeting
    if (committee > this.heard.committee) {
      this.heard = { committee, atMs: performance.now() }
      this.#owner.onRumour()
    }
    if (name !== this.#owner.name) {
      throw new MachineMismatchError(
        `It runs the machine ${JSON.stringify(name)}, not ${JSON.stringify(this.#owner.name)}`
      )
    }
    if (verdict === 'closed' || verdict === 'unlisted') throw new NotServedError(REFUSALS[verdict])
    if (verdict !== 'welcome') throw new Error(EXCUSES[verdict])
  }
}

async function readFrame(stream: MessageStream, options: { signal: AbortSignal }): Promise<Message[]> {
  const frame = await stream.read(options)
  if (frame === undefined) throw new Error('It hung up')
  return decodeFrame(frame)
}
