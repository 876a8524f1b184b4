// What the programs share. Each runs in an empty folder, and whoever runs it sets the time limit and FIRST_PORT, the
// first of 64 free ports on loopback.
import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'

export const bytesOf = (text) => new TextEncoder().encode(text)
export const textOf = (bytes) => new TextDecoder().decode(bytes)
export const hexOf = (bytes) => Buffer.from(bytes).toString('hex')
export const digestOf = (bytes) => createHash('sha256').update(bytes).digest('hex')

/** Bytes that look random, and are the same for the same seed. */
export function noiseOf(length, seed = '') {
  return new Uint8Array(createHash('shake256', { outputLength: length }).update(`${length} ${seed}`).digest())
}

export async function until(holds) {
  while (!(await holds())) await setTimeout(20)
}

export async function collect(iterable) {
  const items = []
  for await (const item of iterable) items.push(item)
  return items
}

/** For `assert.throws` and `assert.rejects`: an error of this class, which bears the class's name. */
export const named = (type, name) => (error) => {
  assert.ok(error instanceof type, error)
  assert.equal(error.name, name)
  return true
}

/** The object has these fields, with these values. A later release may add more. */
export function has(object, fields) {
  assert.deepEqual(Object.fromEntries(Object.keys(fields).map((name) => [name, object[name]])), fields)
}

/** Each of the fields, which are given as words, holds a figure. Its value is no part of the promise. */
export function hasFigures(object, names) {
  for (const name of names.split(' ')) assert.ok(Number.isFinite(object[name]) && object[name] >= 0, name)
}

let portsTaken = 0

/** The first of `count` ports in a row. */
export function takePorts(count) {
  portsTaken += count
  assert.ok(portsTaken <= 64 && process.env.FIRST_PORT !== undefined)
  return Number(process.env.FIRST_PORT) + portsTaken - count
}
