// A member's own way into the log: its commands, the barriers of its queries, and its requests for a checkpoint.
import {
  type Batching,
  batching,
  CHECKPOINT_HEIGHTS,
  NotAMemberError,
  OutcomeUnknownError
} from '@dare-consensus/service'
import { onAbort } from '@dare-consensus/transport'
import { REPAIR_HEIGHTS } from '../apply/head.js'
import type { Applied } from '../apply/step.js'
import { misfit } from '../calls.js'
import { toError } from '../errors.js'
import { Reader } from '../format/bytes.js'
import { encodeEntry } from '../format/entry.js'
import type { Outcome } from '../format/outcome.js'
import { pause, unlessAborted } from '../time.js'
import type { Node } from './node.js'

/** Room for the largest entry. */
const MAX_BATCH_BYTES = 2 * 2 ** 20
/** How long a member that has diverged waits for a checkpoint before it asks for one, and then each time again. */
const FIRST_REPAIR_MS = 1000
const NEXT_REPAIR_MS = 4000

/** A command that is `lost` was passed over by a jump to a checkpoint. One that is `put off` did not run. */
type Ending = Outcome | 'lost' | 'put off'

interface Ticket {
  /** Known once it is decided. */
  height: number | undefined
  settle(ending: Ending | Error): void
}

/** A node that has no vote leaves the filling of heights to the others. */
function unlessNoVote(error: unknown): void {
  if (!(error instanceof NotAMemberError)) throw error
}

export class Proposer {
  readonly #node: Node
  readonly #tickets = new Map<number, Ticket>()
  /** Random, so that a command of an earlier run is not taken for one of this. */
  #nextTicket = new Reader(crypto.getRandomValues(new Uint8Array(6))).uint(6) % 2 ** 47
  #batches: { log: Batching; maxBatchBytes: number } | undefined
  #restoredHeight = 0
  #lastBarrier: Promise<unknown> = Promise.resolve()
  /** The barrier that has not been proposed yet. */
  #nextBarrier: Promise<number> | undefined

  constructor(node: Node) {
    this.#node = node
    onAbort(node.signal, () => this.#tickets.forEach((ticket) => ticket.settle(toError(node.signal.reason))))
  }

  /** A change of committee can alter the largest value, and with it the largest batch. */
  submit(...call: Parameters<Batching['submit']>): ReturnType<Batching['submit']> {
    const { consensus, roster } = this.#node
    if (this.#batches?.maxBatchBytes !== Math.min(MAX_BATCH_BYTES, roster.maxValueBytes)) {
      const maxBatchBytes = Math.min(MAX_BATCH_BYTES, consensus.committee().settings.maxValueBytes)
      if (this.#batches?.maxBatchBytes !== maxBatchBytes) {
        this.#batches = { maxBatchBytes, log: batching(consensus, { maxBatchBytes }) }
      }
    }
    return this.#batches.log.submit(...call)
  }

  async execute(body: Uint8Array, id: Uint8Array, signal: AbortSignal | undefined): Promise<Outcome> {
    for (let lost = false; ;) {
      const ending = await this.#submit(body, id, signal).catch((cause: unknown) => {
        // Any other error says that the command did not run, which holds only for this try.
        if (!lost || this.#node.signal.aborted || signal?.aborted === true) throw cause
        const reason = toError(cause).message
        throw new OutcomeUnknownError(`The command may have run, and could not be sent again. ${reason}`, { cause })
      })
      if (typeof ending === 'object') return ending
      lost ||= ending === 'lost'
      if (ending === 'put off' || id.length > 0) continue
      throw new OutcomeUnknownError(
        'This member gave up its state while the command was under way, so it may have run. Pass an id to make a retry safe.'
      )
    }
  }

  /**
   * A height that is above every one that was decided before this call. Calls share a barrier only until it is proposed:
   * by then it may be decided, and a later command may have returned on another member.
   */
  barrier(signal: AbortSignal | undefined): Promise<number> {
    if (this.#nextBarrier === undefined) {
      this.#nextBarrier = this.#lastBarrier.then(() => {
        this.#nextBarrier = undefined
        return this.#mark('barrier')
      })
      this.#lastBarrier = this.#nextBarrier.catch(() => undefined)
    }
    return unlessAborted(this.#nextBarrier, this.#node.signal, signal)
  }

  /** Asks for a checkpoint, and fills the heights up to it. With a large state and little traffic, none would come. */
  async askForCheckpoint(satisfied: () => boolean): Promise<void> {
    const { consensus, signal } = this.#node
    await pause(FIRST_REPAIR_MS, signal)
    const lastHeight = consensus.status().height + REPAIR_HEIGHTS + CHECKPOINT_HEIGHTS
    while (consensus.status().height < lastHeight && !satisfied()) {
      await this.#mark('repair').then((height) => this.fillPeriod(height, satisfied), unlessNoVote)
      await pause(NEXT_REPAIR_MS, signal)
    }
  }

  /** Makes the log grow to the first height from this one at which a checkpoint may fall. */
  async fillPeriod(height: number, satisfied = (): boolean => false): Promise<void> {
    const due = Math.ceil(height / CHECKPOINT_HEIGHTS) * CHECKPOINT_HEIGHTS
    try {
      while (this.#node.consensus.status().height < due && !satisfied()) await this.#mark('barrier')
    } catch (error) {
      unlessNoVote(error)
    }
  }

  /** For a height that this member proposed. */
  onApplied({ commands }: Applied): void {
    for (const { ticket, outcome } of commands) this.#tickets.get(ticket)?.settle(outcome ?? 'put off')
  }

  /** This member will not apply the heights up to this one. */
  onRestored(height: number): void {
    this.#restoredHeight = height
    for (const ticket of this.#tickets.values()) if ((ticket.height ?? Infinity) <= height) ticket.settle('lost')
  }

  async #mark(kind: 'barrier' | 'repair'): Promise<number> {
    for (;;) {
      try {
        const entry = encodeEntry({ kind, ticket: this.#nextTicket++ })
        return (await this.submit(entry, { signal: this.#node.signal })).height
      } catch (error) {
        if (!(error instanceof OutcomeUnknownError)) throw error
      }
    }
  }

  #submit(body: Uint8Array, id: Uint8Array, signal: AbortSignal | undefined): Promise<Ending> {
    return new Promise((resolve, reject) => {
      this.#node.signal.throwIfAborted()
      const number = this.#nextTicket++
      const entry = encodeEntry({ kind: 'command', ticket: number, id, body })
      const { consensus, roster } = this.#node
      // The service knows of a committee a moment before it tells.
      if (misfit(entry, roster.maxValueBytes) !== undefined) roster.follow(consensus.committee())
      const tooLarge = misfit(entry, roster.maxValueBytes)
      if (tooLarge !== undefined) throw tooLarge
      const ticket: Ticket = {
        height: undefined,
        settle: (ending) => {
          this.#tickets.delete(number)
          unwatch()
          if (ending instanceof Error) reject(ending)
          else resolve(ending)
        }
      }
      const unwatch = onAbort(signal, () => ticket.settle(toError(signal?.reason)))
      this.#tickets.set(number, ticket)
      this.submit(entry, signal && { signal }).then(
        ({ height }) => {
          ticket.height = height
          if (height <= this.#restoredHeight) ticket.settle('lost')
        },
        (error: unknown) => ticket.settle(error instanceof OutcomeUnknownError ? 'lost' : toError(error))
      )
    })
  }
}
