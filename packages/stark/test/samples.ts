// These tests import the built package, because a worker thread runs built code.
import { createCipheriv, createHash } from 'node:crypto'
import { expect } from 'chai'
import { payments, type Proofs, type ProofsInit, type Rule, stark } from '../dist/index.js'

export const PRIME = 2n ** 64n - 2n ** 32n + 1n
export const clusterId = new Uint8Array(32).fill(7)
/** Set SEED to explore other cases. */
export const seed = Number(process.env.SEED ?? 1)

/** Repeatable bytes, a different run of them for each label. */
export function noise(length: number, label = '') {
  const key = createHash('sha256').update(label).digest()
  return new Uint8Array(createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(length)))
}

export const subjectOf = (value: Uint8Array) => ({ height: 5, proposer: 0, length: value.length })

export type Payment = ReturnType<typeof payments.decode>[number]

/** Valid payments, but for the changes, which are by record. */
export function batch(count: number, changes: Record<number, Partial<Payment>> = {}) {
  const memos = noise(110 * count)
  const memo = (i: number) => memos.subarray(110 * i, 110 * (i + 1))
  return payments.encode(
    Array.from({ length: count }, (_, i) => ({ id: 10 * i, from: 1, to: 2, amount: 50, memo: memo(i), ...changes[i] }))
  )
}

export function flipped(bytes: Uint8Array, at: number, bit = 0) {
  const copy = new Uint8Array(bytes)
  copy[at] ^= 1 << bit
  return copy
}

/** Call it in a `describe`. What it opens is closed after each test. */
export function opener() {
  const opened: Proofs[] = []
  afterEach(() => Promise.all(opened.splice(0).map((proofs) => proofs.close())))
  return (rule: Rule<unknown>, init: Partial<ProofsInit> = {}) => {
    opened.push(stark(rule).open({ clusterId, members: 4, ...init }))
    return opened.at(-1)!
  }
}

export const rejection = (promise: Promise<unknown>) =>
  promise.then(
    () => expect.fail('The call succeeded'),
    (error) => error
  )

/** The messages of the process's warnings that `action` causes. They are not printed. */
export async function warningsOf(action: () => unknown) {
  const { emitWarning } = process
  const warnings: string[] = []
  process.emitWarning = (message) => void warnings.push(String(message))
  try {
    await action()
  } finally {
    process.emitWarning = emitWarning
  }
  return warnings
}
