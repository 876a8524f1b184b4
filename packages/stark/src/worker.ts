// The entry point of a worker thread on Node.
import { parentPort, workerData } from 'node:worker_threads'
import { buffersIn, type Job, type Start } from './jobs.js'
import { performer } from './performer.js'

const perform = performer(workerData as Start)

parentPort?.on('message', (job: Job) => {
  const reply = perform(job)
  parentPort?.postMessage(reply, buffersIn(reply))
})
