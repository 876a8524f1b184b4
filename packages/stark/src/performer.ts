// What a thread does with a job, on any runtime.
import { Engine } from './engine.js'
import { InvalidParametersError, RuleViolationError } from './errors.js'
import type { Job, Outcome, Reply, Result, Start } from './jobs.js'
import { Scheme } from './scheme.js'

function perform(scheme: Scheme, job: Job): Result {
  switch (job.kind) {
    case 'prove':
      return scheme.prove(job.subject, job.value)
    case 'verifyProof':
      return scheme.verifyProof(job.subject, job.claim, job.proof)
    case 'verifyShard':
      return scheme.verifyShard(job.subject, job.claim, job.position, job.shard)
    case 'decode':
      return scheme.decode(job.subject, job.positions, job.shards)
  }
}

function attempt(scheme: Scheme, job: Job): Outcome {
  try {
    return { kind: 'done', result: perform(scheme, job) }
  } catch (error) {
    if (error instanceof RuleViolationError) {
      return { kind: 'violation', rule: error.rule, record: error.record, constraint: error.constraint }
    }
    if (error instanceof InvalidParametersError) return { kind: 'refused', message: error.message }
    return { kind: 'failed', message: `The module failed in ${job.kind}, perhaps for lack of memory: ${String(error)}` }
  }
}

export function performer({ setting, module }: Start): (job: Job) => Reply {
  const scheme = new Scheme(setting, new Engine(module))
  return (job) => ({ outcome: attempt(scheme, job), memoryBytes: scheme.engine.memory.byteLength })
}
