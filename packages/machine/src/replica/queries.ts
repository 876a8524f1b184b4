// Runs `query` on one height of this node's state, beside the commands.
import { equals } from '#platform'
import { PrunedError } from '@dare-consensus/service'
import { DivergedError, UnfinishedError } from '../errors.js'
import { decodeData, encodeOptional } from '../format/data.js'
import { failure, type Outcome, refusal } from '../format/outcome.js'
import { Access, Turn } from '../state/access.js'
import type { View } from '../state/versions.js'
import { unlessAborted } from '../time.js'
import type { Applier, Tenure } from './applier.js'
import type { Node } from './node.js'
import { absence, notAMember } from './seat.js'

/** A query keeps later heights in memory, so one that never returned would stop the machine. */
export const QUERY_TIMEOUT_MS = 30_000

async function outcomeOf({ setting }: Tenure, turn: Turn, body: Uint8Array, height: number): Promise<Outcome> {
  let request: unknown
  try {
    request = body.length === 0 ? undefined : decodeData(body)
  } catch {
    return refusal('malformed', height)
  }
  try {
    if (setting.machine.query === undefined) throw new Error("The members' machine defines no query")
    const result = await setting.machine.query(new Access(turn), request)
    return { kind: 'returned', height, payload: encodeOptional('The result of query', result) }
  } catch (thrown) {
    return failure(thrown, height)
  }
}

/** @throws UnfinishedError, or the reason why the state was given up, or the signal's */
export async function runQuery(tenure: Tenure, view: View, body: Uint8Array, signal?: AbortSignal): Promise<Outcome> {
  const { setting } = tenure
  let abandoned = false
  const onLateUse = (): void => (abandoned ? undefined : setting.onLateUse())
  const turn = new Turn({ rows: view, decode: setting.decode, maxWriteBytes: 0, onLateUse })
  let timer: ReturnType<typeof setTimeout> | undefined
  const bounded = new Promise<Outcome>((resolve, reject) => {
    const late = (): void => reject(new UnfinishedError(`query did not return within ${QUERY_TIMEOUT_MS / 1000} s`))
    timer = setTimeout(late, QUERY_TIMEOUT_MS)
    outcomeOf(tenure, turn, body, view.height).then(resolve, reject)
  })
  try {
    return await unlessAborted(bounded, setting.signal, signal)
  } catch (error) {
    abandoned = true
    throw error
  } finally {
    clearTimeout(timer)
    turn.over = true
  }
}

export class Queries {
  readonly #applier: Applier
  readonly #node: Node

  constructor(node: Node, applier: Applier) {
    this.#applier = applier
    this.#node = node
  }

  /** Answers from the first state that has applied `height`. */
  async from(height: number, body: Uint8Array, signal: AbortSignal | undefined): Promise<Outcome> {
    const applier = this.#applier
    const ready = (): boolean => applier.tenure !== undefined && applier.height >= height
    for (;;) {
      await this.#until(() => ready() || applier.refusal !== undefined, signal)
      const { tenure, refusal } = applier
      if (refusal !== undefined) throw refusal
      if (tenure === undefined) continue
      const view = tenure.versions.view()
      try {
        return await runQuery(tenure, view, body, signal)
      } catch (error) {
        if (!(error instanceof PrunedError) || applier.tenure === tenure) throw error
      } finally {
        view.release()
      }
    }
  }

  /** It waits out a divergence, since a reader has no better way to try again. */
  async *watch(body: Uint8Array, signal: AbortSignal | undefined): AsyncGenerator<Outcome> {
    const applier = this.#applier
    let last: Outcome | undefined
    for (let seen = 0; ;) {
      await this.#until(() => applier.tenure !== undefined && applier.revision > seen, signal)
      seen = applier.revision
      const outcome = await this.from(0, body, signal).catch((error: unknown) => {
        if (!(error instanceof DivergedError) || signal?.aborted === true) throw error
      })
      if (outcome === undefined || (outcome.kind === last?.kind && equals(outcome.payload, last.payload))) continue
      yield (last = outcome)
    }
  }

  /** A retired node's state would stay behind for ever. */
  async #until(holds: () => boolean, signal: AbortSignal | undefined): Promise<void> {
    const retired = (): boolean => absence(this.#node) === 'retired'
    await this.#applier.changes.until(() => holds() || retired(), this.#node.signal, signal)
    if (retired()) throw notAMember(this.#node)
  }
}
