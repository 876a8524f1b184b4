// Finds out who the members are, for a node that calls them. It trusts only a committee that the group has signed.
import { type CommitteeWatch, type DareComponents, type PeerInit, watchCommittee } from '@dare-consensus/service'
import type { Roster } from '../roster.js'
import { childOf, pause } from '../time.js'

const FIRST_RETRY_MS = 100
const LAST_RETRY_MS = 2000

export interface LookoutInit {
  host: DareComponents
  roster: Roster
  peers: readonly PeerInit[] | undefined
  signal: AbortSignal
}

export class Lookout {
  readonly #init: LookoutInit
  #watching: { watch: CommitteeWatch; since: number; controller: AbortController } | undefined
  #searching = false

  constructor(init: LookoutInit) {
    this.#init = init
  }

  /** From now on it also asks by routine. @throws InvalidOptionError */
  start(): CommitteeWatch {
    const { host, roster, peers, signal } = this.#init
    const last = this.#watching
    if (last !== undefined && Math.max(last.since, last.watch.committee.number) >= roster.number) return last.watch
    // A watch begins at the founders, so it is told of the members that an earlier run or the log has shown.
    last?.controller.abort()
    const controller = childOf(signal)
    const known = roster.members.filter(({ peerId }) => roster.number > 0 && peerId !== host.peerId.toString())
    const watch = watchCommittee(host, {
      cluster: roster.cluster,
      peers: known.length === 0 ? (peers ?? []) : [...(peers ?? []), ...known],
      signal: controller.signal,
      onCommittee: (committee) => roster.follow(committee)
    })
    this.#watching = { watch, since: roster.number, controller }
    return watch
  }

  /** Resolves when everyone has answered or failed. */
  ask(): Promise<void> {
    return this.start().refresh()
  }

  /** Asks now, and again while `inDoubt`: a committee is signed only a moment after it has begun. */
  search(inDoubt: () => boolean): void {
    if (this.#searching) return
    this.#searching = true
    // It throws only when the node stops.
    this.#search(inDoubt).catch(() => undefined)
  }

  async #search(inDoubt: () => boolean): Promise<void> {
    let ms = FIRST_RETRY_MS
    do {
      // One peer that never answers must not delay the next question to the others.
      void this.ask()
      await pause(ms, this.#init.signal)
      ms = Math.min(2 * ms, LAST_RETRY_MS)
    } while (inDoubt())
    this.#searching = false
  }
}
