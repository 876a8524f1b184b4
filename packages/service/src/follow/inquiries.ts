// Has an observer ask who the members are. Its log tells it of each change, but only while someone that it knows serves it.
import { Charters } from '../committee/charters.js'
import type { Peer } from '../committee/peers.js'
import { Scout } from '../committee/scout.js'
import { everyone } from '../committee/watch.js'
import type { Node } from '../node.js'

const LONGEST_PAUSE_MS = 4000
/** Retired members may answer that there is nothing new, so an observer that is served asks too. */
const ROUTINE_MS = 30_000

export interface InquiriesInit {
  charter(): Uint8Array | undefined
  unserved(): boolean
  onCharter(charter: Uint8Array): void
}

export class Inquiries {
  readonly #node: Node
  readonly #scout: Scout
  #routine: ReturnType<typeof setInterval> | undefined

  constructor(node: Node, init: InquiriesInit) {
    const { host, options, signal, log } = node
    this.#node = node
    this.#scout = new Scout({
      charters: new Charters({ host, clusterId: options.membership.clusterId, signal, ...init }),
      peers: () => (init.unserved() ? this.#everyone() : []),
      longestPauseMs: LONGEST_PAUSE_MS,
      onFailure: (peerId, error) => log('%s gave no committee: %s', peerId, error)
    })
  }

  start(): void {
    this.#scout.start()
    this.#routine = setInterval(() => void this.#scout.ask(this.#everyone()), ROUTINE_MS)
  }

  stop(): Promise<void> {
    clearInterval(this.#routine)
    return this.#scout.stop()
  }

  #everyone(): Peer[] {
    const { committees, options, host } = this.#node
    return everyone(committees, options.peers).filter(({ peerId }) => peerId !== host.peerId.toString())
  }
}
