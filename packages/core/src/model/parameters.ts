import { HASH_BYTES } from './bytes.js'
import { InvalidSettingsError } from './errors.js'
import type { Header } from './header.js'

/** What every member must agree on. All but `members` have defaults. */
export interface Settings {
  /** n, from 1 to 256. */
  members: number
  /** DARE, or DARE-Stark, which needs the opening and has no use for X and Y. Default: `dare`. */
  mode?: 'dare' | 'stark'
  /** δ: how long a message is expected to take. It sets timeouts only; nothing waits for it on the good path. */
  deltaMs?: number
  /** Whether δ grows when views fail: the paper's variant for unknown δ. Default: true. */
  adaptiveDelta?: boolean
  /** W: how many heights may be in flight. Default: 2n, up to 8. */
  window?: number
  /** Default: 32 MiB. */
  maxValueBytes?: number
  /** X. Default: ⌈√n⌉. */
  leadersPerView?: number
  /** Y: how many copies of a value a leader sends per δ. Default: ⌈√n⌉. */
  groupSize?: number
  /** Whether each height starts with a short first view, and large values move as transfers. Default: true. */
  opening?: boolean
  /** Whether symbols go only to members that ask. Default: true. */
  retrievalOnDemand?: boolean
}

export interface Parameters extends Readonly<Required<Settings>> {
  /** t: how many members may be faulty. */
  readonly faulty: number
  /** n − t. Quorums of 2t + 1 would fail to intersect unless n = 3t + 1. */
  readonly quorum: number
  /** k = t + 1: how many symbols rebuild a value. */
  readonly dataSymbols: number
}

/** The longest timer is 512δ, and Node fires a timer of 2³¹ ms at once. An hour keeps clear of that. */
const MAX_DELTA_MS = 3_600_000

/** Fills in the defaults. @throws InvalidSettingsError */
export function resolveParameters(settings: Settings): Parameters {
  const members = whole('members', settings.members, 1, 256)
  const root = Math.ceil(Math.sqrt(members))
  const faulty = Math.floor((members - 1) / 3)
  const mode: unknown = settings.mode ?? 'dare'
  if (mode !== 'dare' && mode !== 'stark') {
    throw new InvalidSettingsError(`mode must be "dare" or "stark", not ${JSON.stringify(mode)}`)
  }
  if (mode === 'stark' && settings.opening === false) {
    throw new InvalidSettingsError('opening must be true in the mode stark, or "nothing" would outrun every proof')
  }
  return {
    members,
    mode,
    deltaMs: whole('deltaMs', settings.deltaMs ?? 500, 1, MAX_DELTA_MS),
    adaptiveDelta: flag('adaptiveDelta', settings.adaptiveDelta ?? true),
    // With two turns in flight, an opener's uplink carries its next value while the members vote on its last.
    window: whole('window', settings.window ?? Math.min(2 * members, 8), 1, 256),
    maxValueBytes: whole('maxValueBytes', settings.maxValueBytes ?? 32 * 2 ** 20, 0, 2 ** 29),
    leadersPerView: whole('leadersPerView', settings.leadersPerView ?? root, 1, members),
    groupSize: whole('groupSize', settings.groupSize ?? root, 1, members),
    opening: flag('opening', settings.opening ?? true),
    retrievalOnDemand: flag('retrievalOnDemand', settings.retrievalOnDemand ?? true),
    faulty,
    quorum: members - faulty,
    dataSymbols: faulty + 1
  }
}

/** With its envelope, a value of this size fits the transport's small lane, and so never queues behind stripes. */
export const SMALL_VALUE_BYTES = 15 * 1024

/** Whether a value may travel inside the opening's messages. Any other needs a transfer. */
export function isSmall({ mode }: Parameters, length: number): boolean {
  return mode === 'dare' && length <= SMALL_VALUE_BYTES
}

/** Whether a header's value goes inside the opening's messages. */
export function travelsWhole(parameters: Parameters, { protocol, length }: Header): boolean {
  return protocol === true || isSmall(parameters, length)
}

/** Whether a value may travel as a transfer. In DARE it must outweigh the hashes of its stripes. */
export function mayTransfer({ mode, members }: Parameters, length: number): boolean {
  return mode === 'stark' || length >= HASH_BYTES * members
}

/** How many undecided transfers one proposer may have. Four keep an uplink busy while earlier values are voted on. */
export function maxOpenTransfers({ window }: Parameters): number {
  return Math.min(window, 4)
}

/**
 * How far a member can fall behind and still come back with the others' messages and symbols, which no faulty peer can
 * hold up. The others cannot get further than this past its next turn to open. Beyond 32 members, memory decides.
 */
export function lagHeights({ window, members }: Parameters): number {
  return window + Math.min(members, 32)
}

/** δ after some doublings, or δ itself where it is known. */
export function lengthenedDelta({ deltaMs, adaptiveDelta }: Parameters, doublings: number): number {
  return adaptiveDelta ? Math.min(deltaMs * 2 ** doublings, MAX_DELTA_MS) : deltaMs
}

function whole(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value
  throw new InvalidSettingsError(`${name} must be a whole number from ${min} to ${max}, not ${JSON.stringify(value)}`)
}

function flag(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value
  throw new InvalidSettingsError(`${name} must be true or false, not ${JSON.stringify(value)}`)
}
