// A stand-in for the proof system. It proves NOTHING: anyone can make its "proof". Its claim lists each shard's hash.
import { reedSolomon } from '@dare-consensus/crypto'
import type { Job, JobResult, Parameters, Proven, Subject } from '../src/index.js'
import { hex, sha256, text } from './stand-ins.js'

export function standInProofs({ members, dataSymbols }: Parameters) {
  const code = reedSolomon({ n: members, k: dataSymbols })
  const tag = ({ height, proposer, length }: Subject, bytes: Uint8Array) =>
    sha256(text(`STAND-IN, not a proof: ${height} ${proposer} ${length} ${hex(bytes)}`))

  function prove(subject: Subject, value: Uint8Array): Proven {
    const shards = code.encode(value, [...Array(members).keys()])
    const claim = new Uint8Array(Buffer.concat(shards.map((shard) => tag(subject, shard))))
    return { claim, proof: tag(subject, claim), shards }
  }

  function work(job: Extract<Job, { subject: Subject }>): JobResult {
    if (job.type === 'prove') return { type: 'prove', proven: prove(job.subject, job.value) }
    if (job.type === 'rebuild') return { type: 'rebuild', value: code.decode(job.shards, job.subject.length) }
    const { subject, claim, position, shard, proof = tag(subject, claim) } = job
    const listed = claim.subarray(32 * position, 32 * position + 32)
    return {
      type: 'verify',
      valid: hex(listed) === hex(tag(subject, shard)) && hex(proof) === hex(tag(subject, claim))
    }
  }

  const shardBytes = (length: number) => Math.ceil(length / dataSymbols)
  return { claimBytes: 32 * members, maxProofBytes: 32, shardBytes, prove, work }
}
