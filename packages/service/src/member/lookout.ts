// Swaps charters with the peers that have no link. One of the two may have missed a change, and take the other for a stranger.
import type { MemberView } from '@dare-consensus/core'
import { Charters } from '../committee/charters.js'
import type { Peer } from '../committee/peers.js'
import { Scout } from '../committee/scout.js'
import type { Node } from '../node.js'
import { finishAll } from '../time.js'

const LONGEST_PAUSE_MS = 4000

export interface LookoutInit {
  view(): MemberView | undefined
  unlinked(): string[]
  onCharter(charter: Uint8Array): void
}

export class Lookout {
  readonly #node: Node
  readonly #init: LookoutInit
  readonly #charters: Charters
  readonly #scout: Scout
  #answered = false

  constructor(node: Node, init: LookoutInit) {
    const { host, options, signal, log } = node
    this.#node = node
    this.#init = init
    this.#charters = new Charters({
      host,
      clusterId: options.membership.clusterId,
      signal,
      charter: () => init.view()?.charter,
      onCharter: (charter) => init.onCharter(charter),
      expects: (peerId) => init.unlinked().includes(peerId)
    })
    this.#scout = new Scout({
      charters: this.#charters,
      peers: () => this.#peers(),
      onAnswer: (peerId) => (this.#answered ||= options.peers.some((peer) => peer.peerId === peerId)),
      longestPauseMs: LONGEST_PAUSE_MS,
      onFailure: (peerId, error) => log('%s gave no committee: %s', peerId, error)
    })
  }

  async start(): Promise<void> {
    await this.#charters.serve()
    this.#scout.start()
  }

  stop(): Promise<void> {
    return finishAll([this.#scout.stop(), this.#charters.stop()])
  }

  /** The links do the dialling, so of their peers only those with a connection are asked. */
  #peers(): Peer[] {
    const { host, options, committees } = this.#node
    const unlinked = this.#init.unlinked()
    const self = host.peerId.toString()
    const absent = unlinked.filter((peerId) => committees.numberOf(peerId) !== undefined)
    // A node with no share may have lost its store, and so be seated among founders who are all gone.
    const lost = this.#init.view()?.hasShare !== true || absent.length > committees.parameters.faulty
    // Homes from before a change can have a quorum of their own, so every node asks until it has had one answer.
    const given = lost || !this.#answered ? options.peers.filter(({ peerId }) => peerId !== self) : []
    if (unlinked.length === 0) return given
    const connected = new Set(host.connectionManager.getConnections().map(({ remotePeer }) => remotePeer.toString()))
    return [
      ...given,
      ...unlinked.filter((peerId) => connected.has(peerId)).map((peerId) => ({ peerId, addresses: [] }))
    ]
  }
}
