// The entry point of a worker thread.
import { parentPort, workerData } from 'node:worker_threads'
import { Engine } from './engine.js'
import { InvalidParametersError, RuleViolationError } from './errors.js'
import { buffersIn, type Job, type Outcome, type Reply, type Result, type Start } from './jobs.js'
import { Scheme } from './scheme.js'

const { setting, module } = workerData as Start
const scheme = new Scheme(setting, new Engine(module))

function perform(job: Job): Result {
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

function attempt(job: Job): Outcome {
  try {
    return { kind: 'done', result: perform(job) }
  } catch (error) {
    if (error instanceof RuleViolationError) {
      return { kind: 'violation', rule: error.rule, record: error.record, constraint: error.constraint }
    }
    if (error instanceof InvalidParametersError) return { kind: 'refused', message: error.message }
    return { kind: 'failed', message: `The module failed in ${job.kind}, perhaps for lack of memory: ${String(error)}` }
  }
}

parentPort?.on('message', (job: Job) => {
  const reply: Reply = { outcome: attempt(job), memoryBytes: scheme.engine.memory.byteLength }
  parentPort?.postMessage(reply, buffersIn(reply))
})
