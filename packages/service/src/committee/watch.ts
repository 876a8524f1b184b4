// Follows the committees with no log, as a client does.
import { openCharter } from '@dare-consensus/core'
import type { LinksComponents } from '@dare-consensus/transport'
import { groupKeys } from '../certificate.js'
import { type Cluster, readMembership } from '../cluster/cluster.js'
import { InvalidOptionError } from '../errors.js'
import { warnOfUnknownOptions } from '../unknown-options.js'
import type { Committee, PeerInit } from './api.js'
import { Charters } from './charters.js'
import { Committees } from './committees.js'
import { parsePeers, type Peer } from './peers.js'
import { Scout } from './scout.js'

const LONGEST_PAUSE_MS = 30_000

export interface CommitteeWatchInit {
  cluster: Cluster
  /** As for `dare`. */
  peers?: readonly PeerInit[]
  /** Ends the watch. */
  signal: AbortSignal
  onCommittee?(committee: Committee): void
}

export interface CommitteeWatch {
  /** The newest that a quorum has signed, or else the founding one. */
  readonly committee: Committee
  /** Asks its members and `peers` now. It resolves when all have answered or failed, and never rejects. */
  refresh(): Promise<void>
}

export function checkPeers(peers: readonly PeerInit[] | undefined): Peer[] {
  return parsePeers('peers', peers, (reason) => {
    throw new InvalidOptionError(`In peers, ${reason}`)
  })
}

/** The members of the newest committee, and any of `peers` with the addresses of both. */
export function everyone(committees: Committees, peers: readonly Peer[]): Peer[] {
  const all = new Map(committees.seated.members.map((seat) => [seat.peerId, committees.peer(seat).addresses]))
  for (const { peerId, addresses } of peers) all.set(peerId, [...new Set([...addresses, ...(all.get(peerId) ?? [])])])
  return [...all].map(([peerId, addresses]) => ({ peerId, addresses }))
}

/**
 * Keeps track of who the members are, for a program that holds no log. It asks the members that it knows of, and `peers`,
 * at least twice a minute. One true answer is enough, since a committee comes with the group's signature.
 *
 * @throws InvalidClusterError, InvalidOptionError
 */
export function watchCommittee(host: LinksComponents, init: CommitteeWatchInit): CommitteeWatch {
  warnOfUnknownOptions('watchCommittee()', init, { cluster: true, peers: true, signal: true, onCommittee: true })
  const { signal } = init
  if (!('aborted' in Object(signal))) {
    throw new InvalidOptionError('watchCommittee needs a signal, which ends it')
  }
  const membership = readMembership(init.cluster)
  const { clusterId } = membership
  const peers = checkPeers(init.peers)
  const committees = new Committees(membership)
  const log = host.logger.forComponent('dare')
  let committee = committees.export()
  let held: Uint8Array | undefined

  const charters = new Charters({
    host,
    clusterId,
    signal,
    charter: () => held,
    onCharter(charter) {
      const news = openCharter(groupKeys(membership), clusterId, charter, committee.number)
      if (typeof news === 'string') return
      committees.seat({ committee: news })
      committee = committees.export()
      held = charter
      init.onCommittee?.(committee)
    }
  })
  const targets = (): Peer[] => everyone(committees, peers).filter(({ peerId }) => peerId !== host.peerId.toString())
  const onFailure = (peerId: string, error: unknown): void => log('%s gave no committee: %s', peerId, error)
  const scout = new Scout({ charters, peers: targets, longestPauseMs: LONGEST_PAUSE_MS, onFailure })
  if (!signal.aborted) scout.start()
  signal.addEventListener('abort', () => void scout.stop(), { once: true })
  return {
    get committee() {
      return committee
    },
    refresh: () => scout.ask(signal.aborted ? [] : targets())
  }
}
