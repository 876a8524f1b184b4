import { peerIdFromString } from '@libp2p/peer-id'
import { dialAddress } from './dialling/addresses.js'
import type { Links, LinksInit } from './api.js'
import { InvalidLinksInitError, toError } from './errors.js'
import { MAX_NETWORK_BYTES, MAX_VERSION, type Versions } from './link/hello.js'
import type { HostPeerId } from './host/host.js'
import { checkKeys, shown } from './options.js'

/** A value of 32 MiB, with room for the caller's envelope. */
const DEFAULT_MAX_MESSAGE_BYTES = 32 * 1024 * 1024 + 64 * 1024

/** Lengths and credits travel as 32-bit numbers. */
const MAX_LIMIT_BYTES = 2 ** 32 - 1

const PLAIN_PROTOCOL = '/dare-consensus/links/1.0.0'
const VERSIONED_PROTOCOL = '/dare-consensus/links/2.0.0'

const KNOWN_KEYS = {
  members: true,
  protocol: true,
  versions: true,
  network: true,
  maxMessageBytes: true,
  unequalLimits: true,
  maxQueuedBytes: true,
  maxUnprocessedBytes: true,
  onMessage: true,
  allocate: true,
  onReady: true,
  onDown: true,
  onProgress: true
} as const

export interface Member {
  number: number
  peerId: HostPeerId
  addresses: string[]
}

export interface Limits {
  maxMessageBytes: number
  maxQueuedBytes: number
  maxUnprocessedBytes: number
}

/** Only the limits change, and they only rise. */
export interface Config extends Limits {
  self: number
  ownId: string
  /** As first listed, with this node. */
  members: Member[]
  /** What this service has in common with others on its host, whatever their versions. */
  protocol: string
  /** The ids that it answers, and tries in this order. With versions, the plain one serves to refuse a peer by name. */
  protocols: string[]
  versions: Versions | undefined
  network: Uint8Array
  unequalLimits: boolean
}

/** With room for two, one message can travel while the one before it is processed. */
const roomForTwo = (maxMessageBytes: number): number => Math.min(2 * maxMessageBytes, MAX_LIMIT_BYTES)

/** Checks the caller's settings and fills in the defaults. */
export function resolveConfig(init: LinksInit, ownId: string): Config {
  checkKeys('links()', init, KNOWN_KEYS)
  const members = init.members.map(parseMember)
  const ids = members.map(({ peerId }) => peerId.toString())
  const repeated = ids.find((id, number) => ids.indexOf(id) !== number)
  if (repeated !== undefined) throw new InvalidLinksInitError(`members lists ${repeated} twice`)
  const self = ids.indexOf(ownId)
  if (self < 0) throw new InvalidLinksInitError(`members does not list this node, ${ownId}`)

  const network = Uint8Array.from(init.network ?? [])
  if (network.length > MAX_NETWORK_BYTES) {
    throw new InvalidLinksInitError(`network has ${network.length} bytes, and the limit is ${MAX_NETWORK_BYTES}`)
  }

  const maxMessageBytes = checkLimit('maxMessageBytes', init.maxMessageBytes ?? DEFAULT_MAX_MESSAGE_BYTES, 1)
  const allowance = (name: 'maxQueuedBytes' | 'maxUnprocessedBytes'): number =>
    checkLimit(name, init[name] ?? roomForTwo(maxMessageBytes), maxMessageBytes)

  const protocol = init.protocol ?? PLAIN_PROTOCOL
  const versions = init.versions === undefined ? undefined : checkVersions(init.versions)
  const unequalLimits = init.unequalLimits === true
  if (unequalLimits && versions === undefined) throw new InvalidLinksInitError('unequalLimits needs versions')

  return {
    self,
    ownId,
    members,
    protocol,
    protocols: versions !== undefined && protocol === PLAIN_PROTOCOL ? [VERSIONED_PROTOCOL, protocol] : [protocol],
    versions,
    network,
    unequalLimits,
    maxMessageBytes,
    maxQueuedBytes: allowance('maxQueuedBytes'),
    maxUnprocessedBytes: allowance('maxUnprocessedBytes')
  }
}

/** The limits after a call of `raiseLimits`. */
export function raisedLimits(config: Config, wanted: Parameters<Links['raiseLimits']>[0]): Limits {
  checkKeys('raiseLimits()', wanted, { maxMessageBytes: true, maxQueuedBytes: true })
  if (!config.unequalLimits) throw new InvalidLinksInitError('raiseLimits() needs the option unequalLimits')
  const raised = (name: keyof typeof wanted, byDefault: number): number =>
    Math.max(config[name], checkLimit(name, wanted[name] ?? byDefault, 0))
  const maxMessageBytes = raised('maxMessageBytes', 0)
  const followingBytes = maxMessageBytes > config.maxMessageBytes ? roomForTwo(maxMessageBytes) : 0
  return {
    maxMessageBytes,
    maxQueuedBytes: Math.max(raised('maxQueuedBytes', followingBytes), maxMessageBytes),
    maxUnprocessedBytes: Math.max(config.maxUnprocessedBytes, followingBytes)
  }
}

function checkVersions({ min, max }: Versions): Versions {
  if (Number.isInteger(min) && Number.isInteger(max) && min >= 1 && min <= max && max <= MAX_VERSION)
    return { min, max }
  throw new InvalidLinksInitError(
    `versions must have whole numbers with 1 <= min <= max <= ${MAX_VERSION}, not ${shown(min)} and ${shown(max)}`
  )
}

/** A peer id or a multiaddr may come as libp2p's object. */
const text = (given: unknown): string => String(given)

export function parseMember(member: LinksInit['members'][number], number: number): Member {
  let field = text(member.peerId)
  try {
    const peerId = peerIdFromString(field)
    const addresses = member.addresses.map((address) => dialAddress((field = text(address)), peerId.toString()))
    return { number, peerId, addresses }
  } catch (cause) {
    throw new InvalidLinksInitError(`Member ${number}: cannot use "${field}": ${toError(cause).message}`, { cause })
  }
}

export function checkLimit(name: string, bytes: number, minBytes: number): number {
  if (Number.isInteger(bytes) && bytes >= minBytes && bytes <= MAX_LIMIT_BYTES) return bytes
  throw new InvalidLinksInitError(
    `${name} must be a whole number from ${minBytes} to ${MAX_LIMIT_BYTES}, not ${shown(bytes)}`
  )
}
