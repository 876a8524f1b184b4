// The worker thread's side of `Coder`. scripts/embed-thread.js turns it into a string, which any bundle can carry.
import { parentPort, workerData } from 'node:worker_threads'
import { compute, type ComputeJob } from '@dare-consensus/core'
import { reedSolomon, sha256 } from '@dare-consensus/crypto'

const code = reedSolomon(workerData as { n: number; k: number })

parentPort?.on('message', (job: ComputeJob) => {
  const result = compute(job, sha256, code)
  const outputs = result.type === 'encode' ? result.symbols : result.type === 'decode' ? [result.value] : []
  const buffers = outputs.map((bytes) => bytes?.buffer).filter((buffer) => buffer instanceof ArrayBuffer)
  parentPort?.postMessage(result, [...new Set(buffers)])
})
