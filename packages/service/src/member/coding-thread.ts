// The worker's side of `Coder`. scripts/embed-thread.js turns it into a string, which any bundle can carry.
import { reedSolomon } from '@dare-consensus/crypto'
import { codeInSteps, type CodingJob } from './coding.js'

declare const port: {
  onmessage: (event: { data: { job: CodingJob; n: number; k: number } }) => void
  postMessage(message: unknown, transfer: ArrayBuffer[]): void
}

const AT_ONCE = { stripeBytes: Infinity, between: () => Promise.resolve() }

port.onmessage = ({ data: { job, n, k } }) => {
  codeInSteps(job, { code: reedSolomon({ n, k }), k }, AT_ONCE)
    .then((result) => {
      const outputs = result.type === 'encode' ? result.symbols : result.type === 'decode' ? [result.value] : []
      const buffers = outputs.map((bytes) => bytes?.buffer).filter((buffer) => buffer instanceof ArrayBuffer)
      port.postMessage(result, [...new Set(buffers)])
    })
    .catch((error: unknown) => {
      // A browser tells the page of a worker's exception, but not of its rejection.
      setTimeout(() => {
        throw error
      })
    })
}
