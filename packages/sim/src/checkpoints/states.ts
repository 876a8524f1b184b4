// The simulated application's states. Each is one word, which depends on the whole log, and all its chunks follow from it.
import { CHECKPOINT_HEIGHTS, type Header } from '@dare-consensus/core'
import { scramble } from '../random.js'

const CHUNK_WORDS = 8

/** What all members' applications have in common. */
export interface Shape {
  /** Undefined if the members have no application. */
  application: string | undefined
  chunks: number
  /** A checkpoint is taken in one period of this many. */
  stride: number
}

export function applied(state: number, { hash, proposer }: Header): number {
  return hash.reduce((mixed, byte) => scramble(mixed + byte), state + proposer + 1)
}

/** The first holds the state itself. */
export function chunksOf(state: number, { chunks }: Shape): Uint8Array[] {
  const word = (index: number): number => (index === 0 ? state : scramble(state + index))
  return Array.from({ length: chunks }, (_, chunk) => {
    const words = Int32Array.from({ length: CHUNK_WORDS }, (_, index) => word(chunk * CHUNK_WORDS + index))
    return new Uint8Array(words.buffer)
  })
}

export function stateIn([first]: Uint8Array[]): number {
  return new Int32Array(Uint8Array.from(first ?? []).buffer)[0] ?? 0
}

export interface Decided {
  readonly decisions: readonly { header: Header }[]
}

/** The right state for a height that a correct member has delivered. */
export function stateAt({ decisions }: Decided, height: number): number {
  return decisions.slice(0, height).reduce((state, { header }) => applied(state, header), 0)
}

/** How many heights lie between two checkpoints that are taken. */
export const periodOf = ({ stride }: Shape): number => stride * CHECKPOINT_HEIGHTS
