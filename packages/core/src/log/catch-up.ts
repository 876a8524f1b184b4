// Fetches certified values for the heights in the window, from peers that say they have delivered them.
//
// A claim is believed only as far as a certificate goes. Which peer is asked follows from debts.ts.
import type { Certificate } from '../model/header.js'
import { lengthenedDelta } from '../model/parameters.js'
import { decisionStatement } from '../model/statement.js'
import type { Runtime } from '../runtime/runtime.js'
import { Debts } from './debts.js'

/** A request ends after this long with no sign of its peer. */
const SILENT_DELTAS = 4
const MAX_DOUBLINGS = 4
/**
 * An idle peer takes over a request whose holder owes this much more than it does, even if bytes still come. A large
 * value may then arrive twice, so after t moves, which it can take to reach a correct peer, each takes four times as much.
 */
const MOVE_DELTAS = 8
/** A peer that could not read a height says that it lacks it, and that may pass. */
const LACKING_DELTAS = 64

interface Source {
  /** It has the heights above `lacks`, up to `claim`. */
  claim: number
  lacks: number
  timeouts: number
}

interface Request {
  peer: number
  timer: number
  heard: boolean
  moves: number
}

export class CatchUp {
  readonly #runtime: Runtime
  readonly #canSkip: () => boolean
  readonly #debts: Debts
  readonly #sources = new Map<number, Source>()
  readonly #requests = new Map<number, Request>()
  #latest = 0
  #reported = 0
  #behind = false
  #retrying = false

  /** @param canSkip whether a checkpoint will spare this member a height that nobody has */
  constructor(runtime: Runtime, canSkip: () => boolean) {
    this.#runtime = runtime
    this.#canSkip = canSkip
    this.#debts = new Debts(runtime)
  }

  /** The highest height known to be decided. */
  get latest(): number {
    return Math.max(this.#latest, this.#runtime.delivered)
  }

  /** Whether t + 1 peers have delivered the next height, and all that have say that they lack it. */
  get stranded(): boolean {
    const { delivered, parameters } = this.#runtime
    return this.#claimants(delivered + 1).length > parameters.faulty && this.#holders(delivered + 1).length === 0
  }

  claims(peer: number, height: number): boolean {
    return (this.#sources.get(peer)?.claim ?? 0) >= height
  }

  uponStatus(from: number, height: number, certificate: Certificate): void {
    if (height > this.latest) {
      const statement = decisionStatement(this.#runtime.parameters, certificate)
      if (!this.#runtime.verify(from, height, statement, certificate.signature)) return
      this.#latest = height
    }
    const source = this.#sources.get(from) ?? { claim: 0, lacks: 0, timeouts: 0 }
    this.#sources.set(from, source)
    // A busy peer makes requests wait, and says how far it has come meanwhile.
    if (height > source.claim) this.progress(from)
    source.claim = Math.max(source.claim, height)
  }

  /** @returns whether it answers a request */
  uponAbsent(from: number, height: number): boolean {
    const source = this.#sources.get(from)
    if (source === undefined || this.#requests.get(height)?.peer !== from) return false
    source.lacks = Math.max(source.lacks, height)
    this.#cutShort(from, [height])
    return true
  }

  progress(from: number): void {
    for (const request of this.#requests.values()) request.heard ||= request.peer === from
  }

  uponConnected(peer: number): void {
    const source = this.#sources.get(peer)
    if (source !== undefined) source.lacks = 0
    this.#cutShort(peer, this.#heldBy(peer))
  }

  /** Requests each of the next `depth` heights that is `needed`, and forgets the requests that are no longer. */
  update(depth: number, needed: (height: number) => boolean): void {
    const runtime = this.#runtime
    const { delivered } = runtime
    if (this.#latest <= delivered && !this.#behind) return
    this.#behind = this.#latest > delivered
    for (const [height, { peer }] of this.#requests) if (!needed(height) || !runtime.trusts(peer)) this.#end(height)
    this.#moveOverdue()
    for (let height = delivered + 1; height <= Math.min(this.#latest, delivered + depth); height++) {
      if (this.#requests.has(height) || !needed(height)) continue
      const peer = this.#best(this.#holders(height))
      if (peer === undefined) this.#uponNoHolder(height)
      else this.#request(height, peer, 0)
    }
    const lowest = Math.min(...this.#requests.keys())
    const awaited = this.#requests.get(lowest)?.peer
    if (awaited === undefined) this.#debts.stop()
    else this.#debts.waitFor(awaited, lowest)
    if (!this.#behind) this.#debts.settle()
  }

  #moveOverdue(): void {
    const busy = new Set([...this.#requests.values()].map(({ peer }) => peer))
    for (const [height, { peer, moves }] of [...this.#requests]) {
      const idle = this.#best(this.#holders(height).filter((each) => !busy.has(each)))
      const growth = 4 ** Math.max(moves + 1 - Math.max(this.#runtime.parameters.faulty, 1), 0)
      if (idle === undefined || this.#debts.excess(peer, idle) < MOVE_DELTAS * growth) continue
      this.#end(height)
      this.#request(height, idle, moves + 1)
    }
  }

  #claimants(height: number): number[] {
    return this.#claiming(height).filter((peer) => peer < this.#runtime.parameters.members)
  }

  /** Guests too. */
  #claiming(height: number): number[] {
    return [...this.#sources.keys()].filter((peer) => this.claims(peer, height) && this.#runtime.trusts(peer))
  }

  /** A guest is asked only while all the members that claim the height may be faulty. */
  #holders(height: number): number[] {
    const members = this.#claimants(height)
    const peers = members.length > this.#runtime.parameters.faulty ? members : this.#claiming(height)
    return peers.filter((peer) => (this.#sources.get(peer)?.lacks ?? 0) < height)
  }

  #heldBy(peer: number): number[] {
    return [...this.#requests].filter(([, request]) => request.peer === peer).map(([height]) => height)
  }

  /** The least busy of those that owe about the least. */
  #best(peers: number[]): number | undefined {
    const debts = this.#debts
    const [least] = peers.sort((a, b) => debts.of(a) - debts.of(b))
    if (least === undefined) return undefined
    const level = peers.filter((peer) => debts.excess(peer, least) === 0)
    return level.sort((a, b) => this.#heldBy(a).length - this.#heldBy(b).length)[0]
  }

  #uponNoHolder(height: number): void {
    const runtime = this.#runtime
    const claimants = this.#claimants(height).length
    // One faulty peer could say that it lacks a height, so this needs t + 1 of them.
    if (claimants > runtime.parameters.faulty && height > this.#reported && !this.#canSkip()) {
      this.#reported = height
      runtime.report({ type: 'unavailable', height })
    }
    if (this.#claiming(height).length === 0 || this.#retrying) return
    this.#retrying = true
    runtime.setTimer(LACKING_DELTAS * runtime.parameters.deltaMs, () => {
      this.#retrying = false
      for (const source of this.#sources.values()) source.lacks = 0
    })
  }

  #request(height: number, peer: number, moves: number): void {
    this.#runtime.repair(() => this.#runtime.send([peer], { kind: 'fetch', height }))
    this.#wait(height, peer, moves)
  }

  #wait(height: number, peer: number, moves: number): void {
    const source = this.#sources.get(peer)
    if (source === undefined) throw new Error('A height is fetched only from a peer that has claimed it')
    const deltaMs = lengthenedDelta(this.#runtime.parameters, Math.min(source.timeouts, MAX_DOUBLINGS))
    const timer = this.#runtime.setTimer(SILENT_DELTAS * deltaMs, () => {
      this.#poll(height)
      if (this.#requests.get(height)?.heard === true) return this.#wait(height, peer, moves)
      source.timeouts++
      this.#cutShort(peer, [height])
    })
    this.#requests.set(height, { peer, timer, moves, heard: false })
  }

  /** The only peers to have claimed a height may be faulty. Any other that has delivered it answers with its STATUS. */
  #poll(height: number): void {
    const runtime = this.#runtime
    if (this.#claimants(height).length > runtime.parameters.faulty) return
    const silent = runtime.others.filter((peer) => !this.claims(peer, height))
    runtime.repair(() => runtime.send(silent, { kind: 'resend', height }))
  }

  /** However soon it comes, an end with no value counts against the peer. Otherwise it could be asked for ever. */
  #cutShort(peer: number, heights: number[]): void {
    if (heights.length > 0) this.#debts.add(peer, this.#runtime.parameters.deltaMs)
    for (const height of heights) this.#end(height)
  }

  #end(height: number): void {
    const request = this.#requests.get(height)
    if (request !== undefined) this.#runtime.cancel(request.timer)
    this.#requests.delete(height)
  }
}
