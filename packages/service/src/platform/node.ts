// What differs between runtimes, for Node. portable.ts has the same exports.
import { createHash } from 'node:crypto'
import { once, setMaxListeners } from 'node:events'
import { Worker } from 'node:worker_threads'
import { peerIdFromString } from '@libp2p/peer-id'
import type { Thread } from './thread.js'

export const toHex = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')

export const fromHex = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, 'hex'))

/** @throws if the text is not a peer id */
export const canonicalPeerId = (text: string): string => peerIdFromString(text).toString()

/** Lets sockets be read. */
export const nextTurn = (): Promise<void> => new Promise(setImmediate)

/** Messages that arrived together then share a commit. */
export const gatherWrites = nextTurn

/** About 2 ms with the processor's SHA instructions, and 5 without. */
const HASH_SLICE_BYTES = 2 * 2 ** 20

/** SHA-256. Web Crypto would first copy its input on this thread, which takes about as long as hashing it. */
export async function hashLarge(bytes: Uint8Array): Promise<Uint8Array> {
  const hash = createHash('sha256')
  for (let offset = 0; offset < bytes.length; offset += HASH_SLICE_BYTES) {
    await nextTurn()
    hash.update(bytes.subarray(offset, offset + HASH_SLICE_BYTES))
  }
  return new Uint8Array(hash.digest())
}

export const allowManyListeners = (signal: AbortSignal): void => setMaxListeners(0, signal)

export function emitWarning(message: string, code: string): void {
  process.emitWarning(message, { code })
}

export function startThread(source: string): Thread {
  const script = `import('node:worker_threads').then((threads) => { const port = threads.parentPort; ${source} })`
  // The host's own flags, such as --input-type or a loader, may not suit a worker.
  const worker = new Worker(script, { eval: true, execArgv: [] })
  return {
    async ask(message) {
      worker.postMessage(message)
      return ((await once(worker, 'message')) as unknown[])[0]
    },
    end: () => worker.terminate()
  }
}
