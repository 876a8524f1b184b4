import type { Job, JobResult } from '@dare-consensus/core'
import type { ProofEngine } from '../api.js'
import { toError } from '../errors.js'

/** Does one of DARE-Stark's jobs. The engine has its own threads. */
export async function runProofJob(
  engine: ProofEngine,
  job: Extract<Job, { type: 'prove' | 'verify' | 'rebuild' }>,
  signal: AbortSignal
): Promise<JobResult> {
  switch (job.type) {
    case 'prove':
      try {
        return { type: 'prove', proven: await engine.prove(job.subject, job.value, { signal }) }
      } catch (error) {
        // Halting would be no cure: the offer is stored, and would be tried again at each start.
        return { type: 'prove', proven: undefined, reason: toError(error).message }
      }
    case 'verify': {
      const { subject, claim, position, shard, proof } = job
      const fits = await engine.verifyShard(subject, claim, position, shard)
      signal.throwIfAborted()
      return {
        type: 'verify',
        valid: fits && (proof === undefined || (await engine.verifyProof(subject, claim, proof)))
      }
    }
    case 'rebuild':
      return { type: 'rebuild', value: await engine.decode(job.subject, job.claim, job.shards) }
  }
}
