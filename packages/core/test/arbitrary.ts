import fc from 'fast-check'
import type { Message, MessageKind } from '../src/index.js'

/** Set SEED to explore other cases. A failure prints its seed. */
export const seeded = (numRuns: number) => ({ numRuns, seed: Number(process.env.SEED ?? 1) })

type Field = keyof typeof values

/** The fields of each kind of message, besides its height. */
export const FIELDS: Record<MessageKind, (Field | `${Field}?`)[]> = {
  waiting: ['member'],
  request: [],
  admit: ['member', 'waits'],
  offer: ['header', 'signature', 'payload'],
  decline: [],
  vouch: ['header'],
  announce: ['header', 'signature?'],
  lack: [],
  'prepare-value': ['header', 'signature?', 'payload'],
  'prepare-share': ['header', 'signature'],
  manifest: ['transfer', 'view', 'header', 'relays', 'open'],
  piece: ['member', 'transfer', 'piece', 'payload'],
  want: ['transfer', 'piece'],
  'want-hashes': ['transfer'],
  hashes: ['transfer', 'payload'],
  refuse: ['transfer'],
  have: ['transfer'],
  lost: ['transfer'],
  parcel: ['transfer', 'header', 'open', 'claim', 'proof', 'payload'],
  dispersal: ['header', 'payload'],
  ack: ['opened', 'signature'],
  confirm: ['certificate'],
  'view-completed': ['view', 'signature'],
  'enter-view': ['view', 'signature'],
  'epoch-completed': ['view', 'signature'],
  'enter-epoch': ['view', 'signature'],
  'view-change': ['view', 'certificate?', 'signature?'],
  prepare: ['view', 'certificate', 'signature?'],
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
  'shard-dispersal': ['header', 'claim', 'proof', 'payload'],
  shard: ['transfer', 'claim', 'payload'],
  'value-vote': ['signature'],
  certified: ['certificate'],
  probe: ['view'],
  away: [],
  reached: ['view', 'certificate?'],
  attest: ['checkpoint', 'application', 'digest', 'signature?'],
  checkpoint: ['checkpoint', 'kept', 'certificate', 'signature', 'payload'],
  keep: ['checkpoint', 'after'],
  poll: [],
  'want-chunk': ['checkpoint', 'piece'],
  'no-chunk': ['checkpoint', 'piece'],
  chunk: ['checkpoint', 'piece', 'payload'],
  await: [],
  hello: [],
  dealing: ['adoption', 'secret', 'payload'],
  receipt: ['adoption', 'payload'],
  'charter-share': ['signature'],
  charter: ['payload']
}

export const KINDS = Object.keys(FIELDS) as MessageKind[]

export const TRANSFER_KINDS = KINDS.filter((kind) => kind !== 'shard' && FIELDS[kind].includes('transfer'))

const bytes = (length: number) =>
  fc.nat(255).map((first) => Uint8Array.from({ length }, (_, index) => (first * (index + 1)) % 256))
const record = (model: Record<string, fc.Arbitrary<unknown>>, requiredKeys = Object.keys(model)) =>
  fc.record(model, { requiredKeys, noNullPrototype: true })

const number = fc.oneof(fc.nat(3), fc.nat(), fc.maxSafeNat())
const member = fc.oneof(fc.nat(3), fc.nat(2 ** 32 - 1))
const hash = fc.oneof(bytes(32), fc.constant(new Uint8Array(32)))
const header = record({ proposer: member, opened: fc.boolean(), empty: fc.boolean(), length: number, hash })
const values = {
  member,
  view: number,
  opened: fc.boolean(),
  waits: fc.boolean(),
  transfer: number,
  piece: member,
  checkpoint: fc.oneof(
    number,
    fc.nat(3).map((count) => 64 * count)
  ),
  after: number,
  adoption: number,
  secret: hash,
  kept: fc.boolean(),
  application: fc.constantFrom('', 'bank', 'é'.repeat(129)),
  digest: hash,
  relays: fc.array(fc.nat(255)),
  open: fc.array(number, { maxLength: 4 }),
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
