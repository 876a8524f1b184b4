// What a worker thread is sent, and what it answers.
import type { Dispersal, Subject } from './interface.js'
import type { Setting } from './scheme.js'

export interface Start {
  setting: Setting
  module: object
}

export type Job = { subject: Subject } & (
  | { kind: 'prove'; value: Uint8Array }
  | { kind: 'verifyProof'; claim: Uint8Array; proof: Uint8Array }
  | { kind: 'verifyShard'; claim: Uint8Array; position: number; shard: Uint8Array }
  | { kind: 'decode'; positions: number[]; shards: Uint8Array[] }
)

export interface Results {
  prove: Dispersal
  verifyProof: boolean
  verifyShard: boolean
  decode: Uint8Array
}

export type Result = Results[Job['kind']]

/** An error loses its class between threads, so it travels as data. */
export type Outcome =
  | { kind: 'done'; result: Result }
  | { kind: 'violation'; rule: string; record: number; constraint: string }
  | { kind: 'refused' | 'failed'; message: string }

export interface Reply {
  outcome: Outcome
  memoryBytes: number
}

/** The buffers of every byte array within a message, to be moved rather than copied. */
export function buffersIn(message: unknown): ArrayBuffer[] {
  if (message instanceof Uint8Array) return [message.buffer as ArrayBuffer]
  return typeof message === 'object' && message !== null ? Object.values(message).flatMap(buffersIn) : []
}
