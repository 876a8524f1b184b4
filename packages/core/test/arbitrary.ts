import fc from 'fast-check'
import type { Message, MessageKind } from '../src/index.js'

/** Set SEED to explore other cases. A failure prints its seed. */
export const seeded = (numRuns: number) => ({ numRuns, seed: Number(process.env.SEED ?? 1) })

type Field = 'member' | 'view' | 'opened' | 'header' | 'signature' | 'certificate' | 'claim' | 'proof' | 'payload'

/** The fields of each kind of message, besides its height. */
export const FIELDS: Record<MessageKind, (Field | `${Field}?`)[]> = {
  waiting: ['member'],
  opening: ['member'],
  offer: ['header', 'signature', 'payload'],
  decline: [],
  dispersal: ['header', 'signature?', 'payload'],
  ack: ['opened', 'signature'],
  confirm: ['certificate'],
  'view-completed': ['view', 'signature'],
  'enter-view': ['view', 'signature'],
  'epoch-completed': ['view', 'signature'],
  'enter-epoch': ['view', 'signature'],
  'view-change': ['view', 'certificate?'],
  prepare: ['view', 'certificate'],
  'prepare-vote': ['view', 'signature'],
  precommit: ['certificate'],
  'precommit-vote': ['view', 'signature'],
  commit: ['certificate'],
  'commit-vote': ['view', 'signature'],
  decide: ['certificate'],
  ask: [],
  symbol: ['member', 'payload'],
  status: ['certificate'],
  resend: [],
  fetch: [],
  value: ['certificate', 'payload'],
  absent: [],
  turn: ['signature'],
  'shard-dispersal': ['header', 'signature?', 'claim', 'proof', 'payload'],
  shard: ['claim', 'payload'],
  'value-vote': ['signature'],
  certified: ['certificate'],
  probe: ['view'],
  reached: ['view', 'certificate?']
}

export const KINDS = Object.keys(FIELDS) as MessageKind[]

const bytes = (length: number) =>
  fc.nat(255).map((first) => Uint8Array.from({ length }, (_, index) => (first * (index + 1)) % 256))
const record = (model: Record<string, fc.Arbitrary<unknown>>, requiredKeys = Object.keys(model)) =>
  fc.record(model, { requiredKeys, noNullPrototype: true })

const number = fc.oneof(fc.nat(3), fc.nat(), fc.maxSafeNat())
const member = fc.oneof(fc.nat(3), fc.nat(2 ** 32 - 1))
const header = record({ proposer: member, opened: fc.boolean(), empty: fc.boolean(), length: number, hash: bytes(32) })
const values = {
  member,
  view: number,
  opened: fc.boolean(),
  header,
  signature: bytes(96),
  certificate: record({ view: number, header, signature: bytes(96) }),
  claim: fc.nat(3).chain(bytes),
  proof: fc.nat(3).chain(bytes),
  payload: fc.oneof(fc.nat(3), fc.nat(300)).chain(bytes)
}

export function messageOf(kind: MessageKind) {
  const names = FIELDS[kind].map((field) => field.replace('?', '') as Field)
  return record(
    { kind: fc.constant(kind), height: number, ...Object.fromEntries(names.map((name) => [name, values[name]])) },
    ['kind', 'height', ...names.filter((name) => FIELDS[kind].includes(name))]
  ) as fc.Arbitrary<Message>
}

export const anyMessage = fc.oneof(...KINDS.map(messageOf))
