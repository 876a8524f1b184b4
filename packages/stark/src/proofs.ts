// The edge: checks every argument's type and size, then hands the work to a thread.
import { threads } from '#threads'
import { InvalidParametersError, isBetween, requireBetween, requireBytes, requireObject } from './errors.js'
import type { Dispersal, Proofs, ProofsInit, Stark, Subject } from './interface.js'
import { Lane } from './lane.js'
import { compile } from './program.js'
import { definitionOf, type Rule } from './rules/rule.js'
import { blocksFor, DIGEST_BYTES, largestSetting } from './shape.js'
import { claimBytes, proofBytes, provableBytes, shardBytes } from './sizes.js'
import { warn, warnOfUnknownKeys } from './warnings.js'

const DEFAULT_MAX_VALUE_BYTES = 32 * 2 ** 20

const hasLength = (bytes: unknown, length: number): boolean => bytes instanceof Uint8Array && bytes.length === length
const isMap = (shards: unknown): boolean => shards instanceof Map
/** A view would take its whole buffer to the thread, and `Buffer.slice` does not copy. */
const copy = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes)

/** The proof system for values that obey `rule`. */
export function stark<R>(rule: Rule<R>): Stark<R>
export function stark<R>(rule: Rule<R>, surplus?: unknown): Stark<R> {
  definitionOf(rule)
  warnOfUnknownKeys('stark(rule)', surplus, [])
  return { rule, open: (init) => new ThreadedProofs(rule, init) }
}

/** A cluster with a `maxValueBytes` that version 0.1.0 allowed must still open. */
function checkLimit(rule: Rule<unknown>, maxValueBytes: number): void {
  const most = provableBytes(rule)
  if (isBetween(maxValueBytes, most + 1, largestSetting(compile(definitionOf(rule))))) {
    warn(
      'DARE_UNPROVABLE_LIMIT',
      `maxValueBytes is ${maxValueBytes}, but the rule "${rule.name}" can be proved only up to ${most} bytes. ` +
        'A longer value will be refused.'
    )
  } else {
    requireBetween(`maxValueBytes under the rule "${rule.name}"`, maxValueBytes, 0, most)
  }
}

class ThreadedProofs implements Proofs {
  readonly claimBytes: number
  readonly maxProofBytes: number
  private readonly members: number
  private readonly maxValueBytes: number
  private readonly prover: Lane
  private readonly checker: Lane

  constructor(
    private readonly rule: Rule<unknown>,
    init: ProofsInit
  ) {
    requireObject('The argument of open', init)
    warnOfUnknownKeys('stark(rule).open', init, ['clusterId', 'members', 'maxValueBytes'])
    const { clusterId, members, maxValueBytes = Math.min(DEFAULT_MAX_VALUE_BYTES, provableBytes(rule)) } = init
    if (!hasLength(clusterId, DIGEST_BYTES)) throw new InvalidParametersError('clusterId must be 32 bytes')
    checkLimit(rule, maxValueBytes)
    this.claimBytes = claimBytes(members)
    this.maxProofBytes = proofBytes(rule, maxValueBytes)
    this.members = members
    this.maxValueBytes = maxValueBytes
    const setting = { clusterId: copy(clusterId), members, ruleId: rule.id, definition: definitionOf(rule) }
    const start = threads()
    this.prover = new Lane(setting, start)
    this.checker = new Lane(setting, start)
  }

  shardBytes(length: number): number {
    return shardBytes(this.rule, this.members, length)
  }

  async prove(given: Subject, value: Uint8Array, options: { signal?: AbortSignal } = {}): Promise<Dispersal> {
    warnOfUnknownKeys('prove', options, ['signal'])
    requireBytes('The value', value)
    const subject = this.requireSubject(given)
    if (subject.length !== value.length) {
      throw new InvalidParametersError(`The subject's length is ${subject.length}, but the value's is ${value.length}`)
    }
    requireBetween(
      `The length of a value under the rule "${this.rule.name}"`,
      value.length,
      0,
      provableBytes(this.rule)
    )
    return this.prover.run(() => ({ kind: 'prove', subject, value: copy(value) }), options.signal)
  }

  async verifyProof(given: Subject, claim: Uint8Array, proof: Uint8Array): Promise<boolean> {
    const subject = this.admit(given, claim)
    if (subject === undefined || !(proof instanceof Uint8Array)) return false
    if (proof.length > proofBytes(this.rule, subject.length)) return false
    return this.checker.run(() => ({ kind: 'verifyProof', subject, claim: copy(claim), proof: copy(proof) }))
  }

  async verifyShard(given: Subject, claim: Uint8Array, position: number, shard: Uint8Array): Promise<boolean> {
    const subject = this.admit(given, claim)
    if (subject === undefined || !isBetween(position, 0, this.members - 1)) return false
    if (!hasLength(shard, this.shardBytes(subject.length))) return false
    return this.checker.run(() => ({ kind: 'verifyShard', subject, claim: copy(claim), position, shard: copy(shard) }))
  }

  async decode(given: Subject, claim: Uint8Array, shards: ReadonlyMap<number, Uint8Array>): Promise<Uint8Array> {
    const subject = this.requireSubject(given)
    if (!hasLength(claim, this.claimBytes)) throw new InvalidParametersError(`A claim has ${this.claimBytes} bytes`)
    if (!isMap(shards)) throw new InvalidParametersError('The shards must be a Map from position to shard')
    const needed = blocksFor(this.members)
    if (shards.size < needed) throw new InvalidParametersError(`Decoding needs ${needed} shards, not ${shards.size}`)
    const size = this.shardBytes(subject.length)
    for (const [position, shard] of shards) {
      requireBetween("A shard's position", position, 0, this.members - 1)
      if (!hasLength(shard, size)) throw new InvalidParametersError(`Shard ${position} must have ${size} bytes`)
    }
    // The lowest positions are the blocks themselves, which need no arithmetic.
    const chosen = [...shards].sort(([a], [b]) => a - b).slice(0, needed)
    const positions = chosen.map(([position]) => position)
    return this.checker.run(() => ({ kind: 'decode', subject, positions, shards: chosen.map(([, x]) => copy(x)) }))
  }

  async close(): Promise<void> {
    await Promise.all([this.prover.close(), this.checker.close()])
  }

  private requireSubject(given: Subject): Subject {
    requireObject('The subject', given)
    const { height, proposer, length } = given
    requireBetween('height', height, 0, Number.MAX_SAFE_INTEGER)
    requireBetween('proposer', proposer, 0, this.members - 1)
    requireBetween("The value's length", length, 0, this.maxValueBytes)
    return { height, proposer, length }
  }

  /** A peer's subject, if a valid value could have it and this claim. */
  private admit(given: Subject, claim: Uint8Array): Subject | undefined {
    this.checker.requireOpen()
    if (!hasLength(claim, this.claimBytes)) return undefined
    try {
      const subject = this.requireSubject(given)
      // The constraints see whole rows, so this is the only check against a value that stops within a record.
      return subject.length % this.rule.recordBytes === 0 ? subject : undefined
    } catch {
      return undefined
    }
  }
}
