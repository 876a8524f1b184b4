// Fetches certified values for the heights in the window, from peers that say they have delivered them.
//
// A claim is believed only as far as a certificate goes. A peer that keeps us waiting goes to the back of the line, even
// if it serves in the end: otherwise a faulty one could set the pace of catch-up by always answering just in time.
import type { Certificate } from '../header.js'
import { lengthenedDelta } from '../parameters.js'
import { Patience, PERIOD_DELTAS, transferPeriods } from '../runtime/patience.js'
import type { Runtime } from '../runtime/runtime.js'
import { decisionStatement } from '../statement.js'

const MAX_DOUBLINGS = 4

interface Source {
  /** It has the heights above `lacks`, up to `claim`. */
  claim: number
  lacks: number
  failures: number
}

interface Request {
  peer: number
  timer: number
  patience: Patience
}

export class CatchUp {
  readonly #runtime: Runtime
  readonly #sources = new Map<number, Source>()
  readonly #requests = new Map<number, Request>()
  /** Peers that have kept us waiting for a whole period, the latest last. */
  #slow: number[] = []
  #latest = 0
  #reported = 0

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  /** The highest height known to be decided. */
  get latest(): number {
    return Math.max(this.#latest, this.#runtime.delivered)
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
    const source = this.#sources.get(from) ?? { claim: 0, lacks: 0, failures: 0 }
    this.#sources.set(from, source)
    source.claim = Math.max(source.claim, height)
  }

  uponAbsent(from: number, height: number): void {
    const source = this.#sources.get(from)
    if (source === undefined || this.#requests.get(height)?.peer !== from) return
    source.lacks = Math.max(source.lacks, height)
    this.#end(height)
  }

  progress(from: number): void {
    for (const { peer, patience } of this.#requests.values()) if (peer === from) patience.heard()
  }

  uponConnected(peer: number): void {
    const source = this.#sources.get(peer)
    if (source !== undefined) source.lacks = 0
    for (const [height, request] of this.#requests) if (request.peer === peer) this.#end(height)
  }

  /** Requests each height in the window that is `needed`, and forgets the requests that are no longer. */
  update(needed: (height: number) => boolean): void {
    for (const height of this.#requests.keys()) if (!needed(height)) this.#end(height)
    const { delivered, parameters } = this.#runtime
    for (let height = delivered + 1; height <= Math.min(this.#latest, delivered + parameters.window); height++) {
      if (!this.#requests.has(height) && needed(height)) this.#request(height)
    }
  }

  #request(height: number): void {
    const claimants = [...this.#sources].filter(([peer, { claim }]) => claim >= height && this.#runtime.trusts(peer))
    const load = (peer: number): number => [...this.#requests.values()].filter((each) => each.peer === peer).length
    const place = (peer: number): number => this.#slow.indexOf(peer)
    // The last t may all be faulty. The work is spread over the rest.
    const suspects = this.#slow.slice(-Math.max(this.#runtime.parameters.faulty, 1))
    const [best] = claimants
      .filter(([, { lacks }]) => lacks < height)
      .sort(([a], [b]) => suspects.indexOf(a) - suspects.indexOf(b) || load(a) - load(b) || place(a) - place(b))
    if (best === undefined) {
      // One faulty peer could say that it lacks a height, so this needs t + 1 of them.
      if (claimants.length > this.#runtime.parameters.faulty && height > this.#reported) {
        this.#reported = height
        this.#runtime.report({ type: 'unavailable', height })
      }
      return
    }
    const [peer, source] = best
    this.#runtime.repair(() => this.#runtime.send([peer], { kind: 'fetch', height }))
    this.#wait(height, peer, source, new Patience(transferPeriods(this.#runtime.parameters)))
  }

  #wait(height: number, peer: number, source: Source, patience: Patience): void {
    const deltaMs = lengthenedDelta(this.#runtime.parameters, Math.min(source.failures, MAX_DOUBLINGS))
    const timer = this.#runtime.setTimer(PERIOD_DELTAS * deltaMs, () => {
      this.#slow = [...this.#slow.filter((each) => each !== peer), peer]
      if (patience.extend()) return this.#wait(height, peer, source, patience)
      source.failures++
      this.#requests.delete(height)
    })
    this.#requests.set(height, { peer, timer, patience })
  }

  #end(height: number): void {
    const request = this.#requests.get(height)
    if (request !== undefined) this.#runtime.cancel(request.timer)
    this.#requests.delete(height)
  }
}
