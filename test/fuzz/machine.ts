// The parsers of state machines. Each has one form for each meaning, so what it accepts must encode to its input.
import { deepStrictEqual, ok } from 'node:assert'
import { decodeChunk } from '../../packages/machine/src/format/chunk.js'
import { utf8, Writer } from '../../packages/machine/src/format/bytes.js'
import { decodeData, encodeData } from '../../packages/machine/src/format/data.js'
import { decodeEntry, encodeEntry, type Entry } from '../../packages/machine/src/format/entry.js'
import {
  decodeCard,
  decodeFrame,
  encodeCard,
  encodeFrame,
  encodeMessage,
  type Message
} from '../../packages/machine/src/format/wire.js'
import { mutateBytes } from './mutate.js'
import type { Target } from './targets.js'

const filled = (length: number): Uint8Array => Uint8Array.from({ length }, (_, index) => index)

const VALUES = [null, -1, 2 ** 40, 1.5, 'é😀', filled(30), [[], [true]], { a: { '/': 'b', bytes: 1 }, bb: [false, ''] }]
const body = encodeData('It', VALUES)
const ENTRIES: Entry[] = [
  { kind: 'command', ticket: 7, id: utf8('id'), body },
  { kind: 'signed', key: filled(32), expires: 99, named: true, id: utf8('id'), body, signature: filled(64) },
  { kind: 'query', nonce: filled(16), body },
  { kind: 'query', nonce: filled(16), body: undefined },
  { kind: 'barrier', ticket: 8 },
  { kind: 'repair', ticket: 9 }
]
const MESSAGES: Message[] = [
  { kind: 'greeting', verdict: 'crowded', name: 'bank', committee: 2 },
  { kind: 'expect', digest: filled(32) },
  { kind: 'relay', entry: filled(20) },
  { kind: 'answer', digest: filled(32), at: 5, outcome: { kind: 'threw', height: 4, payload: utf8('No') } }
]

function roundTrip<T>(
  values: T[],
  encode: (value: T) => Uint8Array,
  decode: (bytes: Uint8Array) => T | undefined
): Target {
  const samples = values.map(encode)
  return {
    refusals: ['MalformedError'],
    attempt(random) {
      const input = new Uint8Array(mutateBytes(random, random.one(samples), samples))
      const value = decode(input)
      if (value === undefined) return false
      const again = Buffer.from(encode(value))
      // A name or a key that is not UTF-8 is read with U+FFFD in it.
      ok(again.equals(input) || again.includes('\ufffd'), 'What was accepted encodes to other bytes')
      deepStrictEqual(decode(new Uint8Array(again)), value)
      return true
    }
  }
}

const chunkOf = (rows: ReturnType<typeof decodeChunk>): Uint8Array =>
  rows.reduce((writer, [key, value]) => writer.text(key).sized(value, 4), new Writer().uint(0xda5301, 3)).finish()

export const MACHINE_TARGETS: Record<string, () => Target> = {
  'machine-data': () => roundTrip<unknown>([...VALUES, VALUES], (value) => encodeData('It', value), decodeData),
  'machine-entries': () => roundTrip(ENTRIES, encodeEntry, decodeEntry),
  'machine-frames': () =>
    roundTrip([MESSAGES, MESSAGES.toReversed()], (messages) => encodeFrame(messages.map(encodeMessage)), decodeFrame),
  'machine-cards': () =>
    roundTrip(
      [undefined, { height: 3, fingerprint: filled(32) }].map((state) => ({ name: 'bank', state })),
      encodeCard,
      decodeCard
    ),
  'machine-chunks': () => roundTrip([['h', 'ué'].map((key) => [key, filled(9)] as const)], chunkOf, decodeChunk)
}
