// What clients may take from the node. Those with the token have a quota of their own, which the rest cannot use up.
import { refusal } from './refusal.js'

export interface Limits {
  /** Twice this may come in one burst. */
  requestsPerSecond: number
  /** Requests that are being answered. */
  requests: number
  /** Those of them that follow the log or the status. */
  streams: number
  /** Values on their way in, or waiting to be decided. */
  uploadBytes: number
  downloadBytes: number
}

export function defaultLimits(maxValueBytes: number): Limits {
  const bytes = Math.max(128 * 2 ** 20, 2 * maxValueBytes)
  return { requestsPerSecond: 500, requests: 256, streams: 32, uploadBytes: bytes, downloadBytes: bytes }
}

export type Resource = Exclude<keyof Limits, 'requestsPerSecond'>

const EXHAUSTED: Record<Resource, string> = {
  requests: 'Too many requests are open',
  streams: 'Too many clients are following this node',
  uploadBytes: 'Too many bytes are waiting to be decided, so this value was not taken',
  downloadBytes: 'Too many bytes are being fetched'
}

export class Quota {
  #limits: Limits
  readonly #free: Limits
  readonly #spare = new Set<{ resources: ReadonlySet<Resource>; reclaim: () => void }>()
  #allowance = Infinity
  #allowanceAtMs = performance.now()

  constructor(limits: Limits) {
    this.#limits = limits
    this.#free = { ...limits }
  }

  /** What is held stays held. */
  resize(limits: Limits): void {
    for (const name of Object.keys(limits) as (keyof Limits)[]) this.#free[name] += limits[name] - this.#limits[name]
    this.#limits = limits
  }

  countRequest(): void {
    const { requestsPerSecond } = this.#free
    const nowMs = performance.now()
    const earned = ((nowMs - this.#allowanceAtMs) / 1000) * requestsPerSecond
    this.#allowance = Math.min(this.#allowance + earned, 2 * requestsPerSecond)
    this.#allowanceAtMs = nowMs
    if (this.#allowance < 1)
      throw refusal('TooManyRequestsError', `The limit is ${requestsPerSecond} requests a second`)
    this.#allowance--
  }

  /** Has `reclaim` called if one of these resources runs short. Returns the function that withdraws the offer. */
  offer(resources: ReadonlySet<Resource>, reclaim: () => void): () => void {
    const entry = { resources, reclaim }
    this.#spare.add(entry)
    return () => this.#spare.delete(entry)
  }

  /** Returns the function that gives it back. */
  take(resource: Resource, wanted: number): () => void {
    // A value from a committee with a higher limit takes the whole quota, or it could never be fetched.
    const amount = Math.min(wanted, this.#limits[resource])
    for (const { resources, reclaim } of this.#spare) {
      if (amount > this.#free[resource] && resources.has(resource)) reclaim()
    }
    if (amount > this.#free[resource]) {
      const name = resource === 'uploadBytes' ? 'QueueFullError' : 'TooManyRequestsError'
      throw refusal(name, `${EXHAUSTED[resource]}. Try again shortly.`)
    }
    this.#free[resource] -= amount
    return () => (this.#free[resource] += amount)
  }
}
