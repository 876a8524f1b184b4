// What differs between runtimes, for those that are not Node.
/// <reference lib="dom" />
import { sha256 } from '@dare-consensus/crypto'
import { multiaddr } from '@multiformats/multiaddr'
import type { Thread } from './thread.js'

export const toHex = (bytes: Uint8Array): string =>
  bytes.reduce((text, byte) => text + byte.toString(16).padStart(2, '0'), '')

export const fromHex = (text: string): Uint8Array =>
  Uint8Array.from(text.match(/../g) ?? [], (pair) => parseInt(pair, 16))

/** As a part of a multiaddr, in hex: the hash of a key, an Ed25519 key, or a secp256k1 key. */
const PEER_ID = /^a503(221220|26002408011220|270025080212210[23]).{64}$/

/** libp2p's own parser would add two curves to a bundle that only verifies. */
export function canonicalPeerId(text: string): string {
  const { bytes } = multiaddr(`/p2p/${text}`)
  if (text.includes('/') || !PEER_ID.test(toHex(bytes))) throw new Error('This is not a peer id')
  return multiaddr(bytes).toString().slice('/p2p/'.length)
}

/** Not a timer, which waits 4 ms when nested, and a second or more in a hidden tab. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => {
      port1.close()
      resolve()
    }
    port2.postMessage(undefined)
  })
}

/** The next message may hold a page for many milliseconds of signatures, in which the write can be under way. */
export const gatherWrites = (): Promise<void> => Promise.resolve()

/** SHA-256 on another thread, but for shared memory, which Web Crypto does not take. */
export async function hashLarge(bytes: Uint8Array): Promise<Uint8Array> {
  if (!(bytes.buffer instanceof ArrayBuffer)) return sha256(bytes)
  return new Uint8Array(await crypto.subtle.digest('SHA-256', bytes as Uint8Array<ArrayBuffer>))
}

/** Only Node counts them. */
export const allowManyListeners: (signal: AbortSignal) => void = () => undefined

export function emitWarning(message: string, code: string): void {
  console.warn(`[${code}] ${message}`)
}

export function startThread(source: string): Thread {
  const url = URL.createObjectURL(new Blob(['const port = self;', source], { type: 'text/javascript' }))
  let worker: Worker
  try {
    worker = new Worker(url)
  } catch (error) {
    URL.revokeObjectURL(url)
    throw error
  }
  return {
    ask: (message) =>
      new Promise((resolve, reject) => {
        worker.onmessage = ({ data }) => {
          resolve(data)
        }
        worker.onmessageerror = () => {
          reject(new Error('its message could not be read'))
        }
        worker.onerror = (event: Event & { message?: string }) => {
          event.preventDefault()
          reject(new Error(event.message ?? 'the page does not allow a worker from a blob: URL'))
        }
        worker.postMessage(message)
      }),
    end() {
      worker.terminate()
      URL.revokeObjectURL(url)
      return Promise.resolve()
    }
  }
}
