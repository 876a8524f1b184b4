// libp2p refuses a connection before it knows who is calling: when the host is full, when ten handshakes are pending,
// or when an address calls too often. Strangers can bring about all three. So while a member has no link, a caller
// whom libp2p refuses may still finish its handshake here, and stays only if it proves to be a member.
//
// libp2p has no hook for this, so two methods of the connection manager and one of the gater are wrapped. The host's
// deny list and its gater keep the last word.
import type { TokenBucket } from 'limiter'
import { fullBucket } from '../bucket.js'
import { PeerUnreachableError } from '../errors.js'
import type { HostMultiaddr, HostPeerId, LinksComponents } from './host.js'

/** Each holds a socket for up to libp2p's 10 s. Callers must fill them all within one handshake to push a member out. */
export const LOBBY_PLACES = 256

/** A handshake costs a few milliseconds of CPU. A member's address may be that of many observers too, as behind a NAT. */
const KNOWN_SOURCE_PER_SECOND = 200
const OTHER_SOURCE_PER_SECOND = 10
const ALL_OTHERS_PER_SECOND = 100
const MAX_SOURCES = 4096

/** What the lobby asks of each running links service. */
export interface Roster {
  /** Whether some member has no link. */
  incomplete(): boolean
  has(peerId: string): boolean
  /** Whether a member is listed at this IP address, or last linked up from it. */
  knows(source: string): boolean
}

/** A raw connection of either line. */
interface Caller {
  readonly remoteAddr: HostMultiaddr
  readonly timeline: { close?: number }
  abort(reason: Error): void
}

/** libp2p 2 answers with a promise, and libp2p 3 must have a plain answer. */
type Verdict = boolean | Promise<boolean>

interface Doors {
  connectionManager: { acceptIncomingConnection?: (caller: Caller) => Verdict; afterUpgradeInbound?: () => void }
  connectionGater?: { denyInboundUpgradedConnection?: (peerId: HostPeerId, caller: Caller) => Verdict }
}

/** The IP address or the name at the head of a multiaddr. */
export function sourceOf(address: HostMultiaddr): string {
  return address.toString().split('/')[2] ?? ''
}

function then(verdict: Verdict, next: (yes: boolean) => Verdict): Verdict {
  return typeof verdict === 'boolean' ? next(verdict) : verdict.then(next)
}

const perSecond = (count: number, parent?: TokenBucket): TokenBucket => fullBucket(count, 1000 / count, parent)

const lobbies = new WeakMap<object, Lobby>()

/** One for each host. With no roster it lets nobody in, and the host behaves as if it were not there. */
export class Lobby {
  readonly rosters = new Set<Roster>()
  /** Oldest first. */
  private readonly waiting = new Map<Caller, { source: string; known: boolean }>()
  private readonly letIn = new WeakSet<Caller>()
  private readonly knownSources = new Map<string, TokenBucket>()
  private readonly otherSources = new Map<string, TokenBucket>()
  private readonly allOthers = perSecond(ALL_OTHERS_PER_SECOND)
  /** Handshakes that libp2p did not count as pending, and so must not count off. */
  private uncounted = 0

  static of(host: LinksComponents): Lobby {
    const lobby = lobbies.get(host.connectionManager) ?? new Lobby(host as Doors)
    lobbies.set(host.connectionManager, lobby)
    return lobby
  }

  private constructor({ connectionManager: manager, connectionGater: gater }: Doors) {
    const { acceptIncomingConnection: accept, afterUpgradeInbound: countOff } = manager
    if (accept === undefined || countOff === undefined || gater === undefined) return
    const deny = gater.denyInboundUpgradedConnection
    const vet = (peerId: HostPeerId, caller: Caller): Verdict =>
      this.turnsAway(peerId, caller) || (deny?.call(gater, peerId, caller) ?? false)
    if (!Reflect.set(gater, 'denyInboundUpgradedConnection', vet)) return

    // Asked as if everyone were on its allow list, libp2p refuses only who is on its deny list. It counts on the copy.
    const allow = { value: [{ contains: () => true }] }
    const permits = (caller: Caller): Verdict => accept.call(Object.create(manager, { allow }), caller)
    const reconsider = (caller: Caller): Verdict =>
      this.anyRoster((roster) => roster.incomplete()) && then(permits(caller), (yes) => yes && this.admit(caller))
    manager.acceptIncomingConnection = (caller) =>
      then(accept.call(manager, caller), (yes) => yes || reconsider(caller))
    manager.afterUpgradeInbound = () => {
      if (this.uncounted > 0) this.uncounted--
      else countOff.call(manager)
    }
  }

  private anyRoster(test: (roster: Roster) => boolean): boolean {
    return [...this.rosters].some(test)
  }

  private admit(caller: Caller): boolean {
    const source = sourceOf(caller.remoteAddr)
    const known = this.anyRoster((roster) => roster.knows(source))
    if (!this.bucketOf(source, known).tryRemoveTokens(1)) return false
    for (const each of this.waiting.keys()) if (each.timeline.close !== undefined) this.waiting.delete(each)
    this.waiting.set(caller, { source, known })
    this.letIn.add(caller)
    this.uncounted++
    if (this.waiting.size > LOBBY_PLACES) this.evict()
    return true
  }

  private bucketOf(source: string, known: boolean): TokenBucket {
    const buckets = known ? this.knownSources : this.otherSources
    if (buckets.size >= MAX_SOURCES) buckets.clear()
    const bucket =
      buckets.get(source) ??
      (known ? perSecond(KNOWN_SOURCE_PER_SECOND) : perSecond(OTHER_SOURCE_PER_SECOND, this.allOthers))
    buckets.set(source, bucket)
    return bucket
  }

  /** The oldest caller from the address that holds the most places. Among equals, a member's address comes last. */
  private evict(): void {
    const places = new Map<string, number>()
    for (const { source } of this.waiting.values()) places.set(source, (places.get(source) ?? 0) + 1)
    let victim: { caller: Caller; rank: number } | undefined
    for (const [caller, { source, known }] of this.waiting) {
      const rank = 2 * (places.get(source) ?? 0) - Number(known)
      if (victim === undefined || rank > victim.rank) victim = { caller, rank }
    }
    if (victim === undefined) return
    this.waiting.delete(victim.caller)
    victim.caller.abort(new PeerUnreachableError('Too many callers are waiting'))
  }

  private turnsAway(peerId: HostPeerId, caller: Caller): boolean {
    this.waiting.delete(caller)
    return this.letIn.has(caller) && !this.anyRoster((roster) => roster.has(peerId.toString()))
  }
}
