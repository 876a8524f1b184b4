// The latest certificate, over the host's gossipsub. It only tells observers when to fetch, so any may be lost.
import type { Certificate, Message } from '@dare-consensus/core'
import type { DareComponents } from '../api.js'
import { isCertified } from '../certificate.js'
import type { Node } from '../node.js'
import { certificatesTopic, decodeSmall, encodeSmall } from './protocol.js'

/** A busy member announces only the latest height of each such period. */
const ANNOUNCE_PERIOD_MS = 100
/** A peer that sent a forgery is not checked again for this long. */
const FORGER_PENALTY_MS = 60_000
const MAX_FORGERS = 1024

type Verdict = 'accept' | 'ignore' | 'reject'

/** The part that `@libp2p/gossipsub` and `@chainsafe/libp2p-gossipsub` have in common. */
interface Gossipsub {
  topicValidators: Map<string, (from: { toString(): string }, message: { data: Uint8Array }) => Verdict>
  subscribe(topic: string): void
  unsubscribe(topic: string): void
  publish(topic: string, data: Uint8Array): Promise<unknown>
}

function findGossipsub(host: DareComponents): Gossipsub | undefined {
  try {
    const { pubsub } = host as { pubsub?: Gossipsub }
    return pubsub?.topicValidators instanceof Map ? pubsub : undefined
  } catch {
    // libp2p throws on a service that it does not have.
    return undefined
  }
}

/**
 * Makes a member drop every announcement that it is sent, unread. Not subscribing is not enough: gossipsub keeps and
 * passes on whatever no validator refuses.
 *
 * @returns a function that undoes it
 */
export function ignoreAnnouncements({ host, options }: Node): () => void {
  const topic = certificatesTopic(options.membership.clusterId)
  const validators = findGossipsub(host)?.topicValidators
  const ignore = (): Verdict => 'ignore'
  // An observer of the same cluster on this host checks them itself.
  if (validators?.has(topic) === false) validators.set(topic, ignore)
  return () => {
    if (validators?.get(topic) === ignore) validators.delete(topic)
  }
}

/** A member publishes but never subscribes, so that observers cannot make it check anything. */
export class Announcer {
  readonly #node: Node
  #latest: Message | undefined
  #timer: NodeJS.Timeout | undefined

  constructor(node: Node) {
    this.#node = node
  }

  announce(height: number, certificate: Certificate): void {
    this.#latest = { kind: 'status', height, certificate }
    if (this.#timer === undefined) this.#publish()
  }

  stop(): void {
    clearTimeout(this.#timer)
  }

  #publish(): void {
    const { host, options, log } = this.#node
    const message = this.#latest
    const gossipsub = findGossipsub(host)
    this.#latest = undefined
    this.#timer = undefined
    if (message === undefined || gossipsub === undefined) return
    this.#timer = setTimeout(() => this.#publish(), ANNOUNCE_PERIOD_MS)
    gossipsub
      .publish(certificatesTopic(options.membership.clusterId), encodeSmall(message))
      .catch((error: unknown) => log('did not announce height %d: %s', message.height, error))
  }
}

/**
 * Subscribes an observer, if its host has gossipsub. Only a true certificate for a new height is passed on.
 *
 * @returns a function that unsubscribes
 */
export function listenForAnnouncements(node: Node, onHeight: (height: number) => void): () => void {
  const { membership } = node.options
  const topic = certificatesTopic(membership.clusterId)
  const gossipsub = findGossipsub(node.host)
  const forgersUntilMs = new Map<string, number>()
  let relayed = 0

  function check(data: Uint8Array): Verdict {
    try {
      const message = decodeSmall(data)
      if (message.kind !== 'status') return 'reject'
      if (message.height <= relayed) return 'ignore'
      if (!isCertified(membership, message.height, message.certificate)) return 'reject'
      relayed = message.height
      return 'accept'
    } catch {
      return 'reject'
    }
  }

  gossipsub?.topicValidators.set(topic, (from, { data }) => {
    const peerId = from.toString()
    if ((forgersUntilMs.get(peerId) ?? 0) > performance.now()) return 'ignore'
    const verdict = check(data)
    if (verdict === 'accept') onHeight(relayed)
    if (verdict === 'reject') {
      if (forgersUntilMs.size >= MAX_FORGERS) forgersUntilMs.clear()
      forgersUntilMs.set(peerId, performance.now() + FORGER_PENALTY_MS)
    }
    return verdict
  })
  gossipsub?.subscribe(topic)
  return () => {
    try {
      gossipsub?.unsubscribe(topic)
    } catch (error) {
      node.log('gossipsub has already stopped: %s', error)
    }
    gossipsub?.topicValidators.delete(topic)
  }
}
