import { MAX_APPLICATION_LENGTH } from '@dare-consensus/core'
import { peerIdFromString } from '@libp2p/peer-id'
import type { DareInit, ObserversInit, ProofSystem, ValidityRule } from './api.js'
import { describe, kindOf, positive } from './arguments.js'
import { warnOfAddresses } from './cluster/addresses.js'
import { type Membership, readMembership } from './cluster/cluster.js'
import { openGroup, openShare } from './cluster/share.js'
import type { Peer } from './committee/peers.js'
import { checkPeers } from './committee/watch.js'
import { InvalidOptionError } from './errors.js'
import type { KeyStore } from './keys/key-store.js'
import { warnOfUnknownOptions } from './unknown-options.js'

/** At less, an observer would give up while it waits behind the others. */
const MIN_OBSERVER_BYTES_PER_SECOND = 16 * 2 ** 10

export interface ObserverLimits {
  max: number
  bytesPerSecond: number
  allow: ReadonlySet<string> | undefined
}

/** A node that is, was or may become a member. */
export interface Identity {
  peerId: string
  /** Its number in the cluster file, if it is there. */
  founder: number | undefined
  share: Uint8Array | undefined
  keyStore: KeyStore | undefined
}

/** `DareInit`, checked and with its defaults filled in. */
export interface Options extends Pick<DareInit, 'store' | 'validate' | 'rule' | 'stark' | 'application'> {
  membership: Membership
  /** Undefined on an observer. */
  identity: Identity | undefined
  peers: Peer[]
  maxPendingBytes: number
  retainHeights: number
  observers: ObserverLimits | undefined
  pollMs: number
}

/** Done when `dare` is called, so that a warning's trace leads to the application's own line. */
export function warnOfUnknownInit(init: DareInit): void {
  warnOfUnknownOptions('dare()', init, {
    cluster: true,
    share: true,
    keyStore: true,
    peers: true,
    store: true,
    validate: true,
    rule: true,
    stark: true,
    maxPendingBytes: true,
    retainHeights: true,
    application: true,
    observers: true,
    pollMs: true
  })
}

function allowed(peerId: { toString(): string }): string {
  try {
    return peerIdFromString(peerId.toString().trim()).toString()
  } catch (cause) {
    const shown = typeof peerId === 'string' ? JSON.stringify(peerId) : describe(peerId)
    throw new InvalidOptionError(`observers.allow holds ${shown}, which is not a peer id`, { cause })
  }
}

function allowList(allow: NonNullable<ObserversInit['allow']>): Set<string> {
  if (typeof allow !== 'string' && Symbol.iterator in Object(allow)) return new Set(Array.from(allow, allowed))
  throw new InvalidOptionError(`observers.allow must be a list of peer ids, not ${kindOf(allow)}`)
}

/** Besides an object, programs pass `true` for the defaults. */
function observerLimits(given: ObserversInit | true): ObserverLimits {
  const init = given === true ? {} : given
  warnOfUnknownOptions("dare()'s observers", init, { max: true, bytesPerSecond: true, allow: true })
  const { max = 4, bytesPerSecond = 8 * 2 ** 20, allow } = init
  const least = positive('observers.max', max) * MIN_OBSERVER_BYTES_PER_SECOND
  if (positive('observers.bytesPerSecond', bytesPerSecond) < least) {
    throw new InvalidOptionError(`observers.bytesPerSecond must be at least ${least} to serve ${max} at once`)
  }
  return { max, bytesPerSecond, allow: allow === undefined ? undefined : allowList(allow) }
}

function checkMode({ cluster }: Membership, init: DareInit): void {
  if (cluster.mode === 'dare') {
    if (init.stark !== undefined) throw new InvalidOptionError("The cluster's mode is dare: pass rule, and not stark")
  } else if (typeof (init.stark as Partial<ProofSystem> | undefined)?.open !== 'function') {
    throw new InvalidOptionError("The cluster's mode is stark: pass stark: stark(rule), from @dare-consensus/stark")
  } else if (init.validate !== undefined) {
    throw new InvalidOptionError(
      "validate cannot be used in the mode stark: members vote on a value that they have not seen, so the cluster's rule is the only validity"
    )
  }
}

function checkRule({ cluster }: Membership, rule: ValidityRule | undefined): void {
  const { id, check } = (rule ?? {}) as { id?: unknown; check?: unknown }
  if (rule && (typeof id !== 'string' || typeof check !== 'function')) {
    throw new InvalidOptionError(
      `rule must be a rule from @dare-consensus/stark, with id and check, not ${kindOf(rule)}`
    )
  }
  if (id === cluster.rule?.id) return
  const named = (each: { name: string; id: string } | undefined): string =>
    each ? `the rule ${each.name} (${each.id.slice(0, 16)})` : 'no rule'
  const remedy = rule ? '' : '. Pass it as the option rule. The shipped ones are in @dare-consensus/stark/rules'
  throw new InvalidOptionError(`The cluster has ${named(cluster.rule)}, but this member has ${named(rule)}${remedy}`)
}

function checkApplication(name: unknown): string | undefined {
  if (name === undefined) return undefined
  // Half a surrogate pair would come back from the wire as another character.
  if (typeof name === 'string' && name !== '' && name.length <= MAX_APPLICATION_LENGTH && !/\p{Cs}/u.test(name))
    return name
  throw new InvalidOptionError(
    `application must be a name of 1 to ${MAX_APPLICATION_LENGTH} characters, not ${describe(name)}`
  )
}

export function resolveOptions(init: DareInit, peerId: string): Options {
  const { share, keyStore, store, stark, retainHeights = Infinity, pollMs = 2000 } = init
  // `false` must not open the log to anyone.
  const observers = (init.observers as ObserversInit | boolean | undefined) || undefined
  const rule = stark?.rule ?? init.rule
  const membership = readMembership(init.cluster)
  warnOfAddresses(membership.cluster)
  // Room to keep a window busy, even with the largest values.
  const { maxPendingBytes = Math.max(128 * 2 ** 20, 2 * membership.parameters.maxValueBytes) } = init
  if (typeof (store as Partial<typeof store> | undefined)?.write !== 'function') {
    throw new InvalidOptionError(
      `store must be a Store, such as levelStore(path), indexedDbStore(name) or memoryStore(), not ${kindOf(store)}`
    )
  }
  if (!['undefined', 'function'].includes(typeof init.validate)) {
    throw new InvalidOptionError(`validate must be a function, not of the type ${typeof init.validate}`)
  }
  if (keyStore !== undefined && typeof (keyStore as Partial<KeyStore> | null)?.readAll !== 'function') {
    throw new InvalidOptionError(
      `keyStore must be a KeyStore, such as fileKeyStore(path) or indexedDbKeyStore(name), not ${kindOf(keyStore)}`
    )
  }
  const observes = share === undefined && keyStore === undefined
  if (!observes) {
    checkMode(membership, init)
    checkRule(membership, rule)
  } else if (observers !== undefined) {
    throw new InvalidOptionError('Only a member serves observers: pass its share, or leave out observers')
  }
  const secret = share === undefined ? void openGroup(membership) : openShare(membership, share, peerId)
  const founder = membership.cluster.members.findIndex((member) => member.peerId === peerId)
  return {
    membership,
    identity: observes ? undefined : { peerId, founder: founder < 0 ? undefined : founder, share: secret, keyStore },
    peers: checkPeers(init.peers),
    store,
    validate: init.validate?.bind(init),
    rule,
    stark,
    application: checkApplication(init.application),
    maxPendingBytes: positive('maxPendingBytes', maxPendingBytes),
    retainHeights: retainHeights === Infinity ? retainHeights : positive('retainHeights', retainHeights),
    observers: observers === undefined ? undefined : observerLimits(observers),
    pollMs: positive('pollMs', pollMs, 2 ** 31 - 1)
  }
}
