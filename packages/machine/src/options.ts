// Checks what a program passes. The options of `dare` are checked by `dare`.
import { warn } from '#platform'
import { type Cluster, InvalidClusterError, InvalidOptionError } from '@dare-consensus/service'
import { peerIdFromString } from '@libp2p/peer-id'
import type { ClientsInit } from './api.js'
import { EMPTY, isWellFormed, utf8 } from './format/bytes.js'
import { MAX_ID_BYTES } from './format/limits.js'

const MAX_WARNINGS = 1000
const warned = new Set<string>()

export interface ClientLimits extends Required<Omit<ClientsInit, 'allow'>> {
  allow: ReadonlySet<string> | undefined
}

export function checkObject(place: string, options: unknown): asserts options is object {
  if (typeof options === 'object' && options !== null && !(options instanceof AbortSignal)) return
  throw new InvalidOptionError(`${place} takes its options in an object`)
}

/** A misspelt option gets a warning and not an error, as in the service, since programs pass extra keys. */
export function warnOfUnknownOptions(place: string, options: object, known: readonly string[]): void {
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || known.includes(key)) continue
    const message = `${place} ignores the unknown option ${JSON.stringify(key.slice(0, 100))}. Its options are: ${known.join(', ')}.`
    if (warned.has(message) || warned.size >= MAX_WARNINGS) continue
    warned.add(message)
    warn(message, 'DARE_UNKNOWN_OPTION')
  }
}

export function checkOptions(place: string, options: unknown, known: readonly string[]): void {
  checkObject(place, options)
  const { signal } = options as { signal?: Partial<AbortSignal> | null }
  if (signal !== undefined && typeof signal?.throwIfAborted !== 'function') {
    throw new InvalidOptionError('signal must be an AbortSignal')
  }
  warnOfUnknownOptions(place, options, known)
}

export function idBytes(id: unknown): Uint8Array {
  if (id === undefined) return EMPTY
  const bytes = typeof id === 'string' && isWellFormed(id) ? utf8(id) : EMPTY
  if (bytes.length > 0 && bytes.length <= MAX_ID_BYTES) return bytes
  throw new InvalidOptionError(`id must be a string of 1 to ${MAX_ID_BYTES} bytes`)
}

export function positive(name: string, value: unknown): number {
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= 1) return value
  throw new InvalidOptionError(`${name} must be a whole number from 1, not the ${typeof value} ${String(value)}`)
}

function allowList(allow: unknown): Set<string> {
  if (typeof allow === 'string' || !(Symbol.iterator in Object(allow))) {
    throw new InvalidOptionError('clients.allow must be a list of peer ids')
  }
  const canonical = (peerId: unknown): string => {
    try {
      return peerIdFromString(String(peerId).trim()).toString()
    } catch (cause) {
      throw new InvalidOptionError(`clients.allow holds ${JSON.stringify(String(peerId))}, which is not a peer id`, {
        cause
      })
    }
  }
  return new Set(Array.from(allow as Iterable<unknown>, canonical))
}

/** `false` must not open the machine to anyone, and `true` takes the defaults. */
export function clientLimits(given: ClientsInit | boolean | undefined, isMember: boolean): ClientLimits | undefined {
  if (!given) return undefined
  if (!isMember) {
    throw new InvalidOptionError('Only a member serves clients: pass its share or a keyStore, or leave out clients')
  }
  const init = given === true ? {} : given
  checkOptions("replicate()'s clients", init, ['allow', 'max', 'requestsPerSecond', 'bytesPerSecond'])
  const { allow, max = 256, requestsPerSecond = 2000, bytesPerSecond = 8 * 2 ** 20 } = init
  return {
    allow: allow === undefined ? undefined : allowList(allow),
    max: positive('clients.max', max),
    requestsPerSecond: positive('clients.requestsPerSecond', requestsPerSecond),
    bytesPerSecond: positive('clients.bytesPerSecond', bytesPerSecond)
  }
}

export function checkState(state: unknown): void {
  if (state === undefined || (typeof state === 'string' && state !== '')) return
  if (typeof Reflect.get(Object(state) as object, 'iterator') === 'function') return
  throw new InvalidOptionError('state must be the path of a folder, or an abstract-level database')
}

/** Any other rule would refuse the machine's batches. */
export function checkRule({ mode, rule }: Cluster): void {
  if (rule === undefined || rule.name === 'bytes') return
  const remedy = mode === 'stark' ? 'In DARE-Stark a machine needs the rule bytes' : 'A machine needs no rule, or bytes'
  throw new InvalidClusterError(`${remedy}, and this cluster has the rule ${rule.name}. Let apply judge the commands.`)
}
