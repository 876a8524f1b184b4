// Stand-ins for STARK proofs and shards. They prove nothing and encode nothing, but have the real sizes for the rule
// `bytes`. They cannot be forged within a run, since the verifier looks each claim up in the record of what was proved.
import type { Job, JobResult, Parameters, ProofSizes, Proven, Subject } from '@dare-consensus/core'
import { sha256 } from '@dare-consensus/crypto'
import { bytes } from '@dare-consensus/stark/rules'
import { claimBytes, proofBytes, shardBytes } from '@dare-consensus/stark/sizes'
import { Random } from '../random.js'
import { isValid } from '../values.js'

type JobOf<Type> = Extract<Job, { type: Type }>

interface Proved extends Proven {
  subject: Subject
  value: Uint8Array
  rubbish: readonly number[]
}

const LABEL = Buffer.from('STAND-IN, NOT A STARK')
/** How much of each piece tells it from every other. */
const MARK_BYTES = 16

const keyOf = (claim: Uint8Array): string =>
  Buffer.from(claim.buffer, claim.byteOffset, claim.length).toString('latin1')
const same = (a: Uint8Array | undefined, b: Uint8Array): boolean =>
  a === b || (a !== undefined && Buffer.compare(a, b) === 0)

export function proofSizes({ members, maxValueBytes }: Parameters): ProofSizes {
  return {
    claimBytes: claimBytes(members),
    maxProofBytes: proofBytes(bytes, maxValueBytes),
    shardBytes: (length) => shardBytes(bytes, members, length)
  }
}

export class StandInProofs {
  readonly sizes: ProofSizes
  readonly #parameters: Parameters
  readonly #hash: (value: Uint8Array) => Uint8Array
  readonly #proved = new Map<string, Proved>()

  constructor(parameters: Parameters, hash: (value: Uint8Array) => Uint8Array) {
    this.sizes = proofSizes(parameters)
    this.#parameters = parameters
    this.#hash = hash
  }

  /**
   * All that a cheating prover can do, too. The proof of an invalid value fails, though its shards verify.
   *
   * @param rubbish positions at which the claim commits to a wrong shard. The proof and the other shards still verify.
   */
  prove(subject: Subject, value: Uint8Array, rubbish: readonly number[] = []): Proven {
    const { members } = this.#parameters
    const about = [subject.height, subject.proposer, subject.length, ...rubbish].join()
    const digest = Buffer.from(sha256(Buffer.concat([this.#hash(value), Buffer.from(about)])))
    const claim = new Uint8Array(this.sizes.claimBytes)
    claim.set(LABEL)
    claim.set(digest, LABEL.length)
    const earlier = this.#proved.get(keyOf(claim))
    if (earlier !== undefined) return earlier

    // Each piece is a window on one tape, a byte further than the last, so n² shards take the memory of n.
    const [shardLength, proofLength] = [this.sizes.shardBytes(value.length), proofBytes(bytes, value.length)]
    const tape = new Uint8Array(members + Math.max(shardLength, proofLength))
    tape.set(new Random(digest.readInt32LE()).bytes(members + MARK_BYTES))
    const shards = Array.from({ length: members }, (_, position) => tape.subarray(position, position + shardLength))
    const proved = { subject, value, rubbish, claim, shards, proof: tape.subarray(members, members + proofLength) }
    this.#proved.set(keyOf(claim), proved)
    return proved
  }

  check(job: JobOf<'verify' | 'rebuild'>): JobResult {
    if (job.type === 'verify') return { type: 'verify', valid: this.#verify(job) }
    return { type: 'rebuild', value: this.#rebuild(job) }
  }

  #verify({ subject, claim, position, shard, proof }: Omit<JobOf<'verify'>, 'type'>): boolean {
    const proved = this.#proved.get(keyOf(claim))
    if (proved === undefined) return false
    const { height, proposer, length } = proved.subject
    if (height !== subject.height || proposer !== subject.proposer || length !== subject.length) return false
    if (proved.rubbish.includes(position) || !same(proved.shards[position], shard)) return false
    return proof === undefined || (isValid(proved.value) && same(proved.proof, proof))
  }

  /** As with a real code, a wrong or missing shard gives wrong bytes, and no error. */
  #rebuild({ subject, claim, shards }: JobOf<'rebuild'>): Uint8Array {
    const value = this.#proved.get(keyOf(claim))?.value
    const genuine = [...shards].every(([position, shard]) => this.#verify({ subject, claim, position, shard }))
    if (value !== undefined && genuine && shards.size >= this.#parameters.dataSymbols) return value
    return new Uint8Array(subject.length).fill(1)
  }
}
