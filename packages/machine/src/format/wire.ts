// What clients and members say to each other. docs/machine.md describes the exchange.
import { MalformedError } from '../errors.js'
import { Reader, WIDE, Writer } from './bytes.js'
import { MAX_ENTRY_BYTES } from './entry.js'
import { MAX_NAME_BYTES } from './limits.js'
import { type Outcome, readOutcome, writeOutcome } from './outcome.js'

export const clientProtocol = (clusterId: string): string => `/dare-consensus/${clusterId}/machine/1.0.0`
export const cardProtocol = (clusterId: string): string => `/dare-consensus/${clusterId}/machine-card/1.0.0`

/** A frame holds messages, each after its length. */
export const MAX_FRAME_BYTES = MAX_ENTRY_BYTES + 64
export const MAX_FRAME_MESSAGES = 1024
/** How many calls a client has under way. */
export const MAX_CALLS = 1024
/** For one small step, such as a greeting. */
export const STEP_TIMEOUT_MS = 10_000

const VERDICTS = ['welcome', 'closed', 'unlisted', 'crowded', 'joining', 'retired'] as const
export type Verdict = (typeof VERDICTS)[number]

/** An entry is known by its SHA-256 digest. */
export type Message =
  /** A member's first, and again at each change of committee. */
  | { kind: 'greeting'; verdict: Verdict; name: string; committee: number }
  /** Answer once, when this entry is next applied. */
  | { kind: 'expect'; digest: Uint8Array }
  /** Expect this entry, and put it in the log. */
  | { kind: 'relay'; entry: Uint8Array }
  /** The entry was at the height `at`. */
  | { kind: 'answer'; digest: Uint8Array; at: number; outcome: Outcome }

const KINDS = ['greeting', 'expect', 'relay', 'answer'] as const

export function encodeMessage(message: Message): Uint8Array {
  const writer = new Writer().uint(KINDS.indexOf(message.kind), 1)
  switch (message.kind) {
    case 'greeting':
      return writer.uint(VERDICTS.indexOf(message.verdict), 1).text(message.name).uint(message.committee, 4).finish()
    case 'expect':
      return writer.bytes(message.digest).finish()
    case 'relay':
      return writer.bytes(message.entry).finish()
    case 'answer':
      return writeOutcome(writer.bytes(message.digest).uint(message.at, WIDE), message.outcome).finish()
  }
}

function read(reader: Reader): Message | undefined {
  const kind = KINDS[reader.uint(1)]
  if (kind === undefined) return undefined
  switch (kind) {
    case 'greeting': {
      const [verdict, name, committee] = [VERDICTS[reader.uint(1)], reader.text(), reader.uint(4)]
      return verdict === undefined || name.length > MAX_NAME_BYTES ? undefined : { kind, verdict, name, committee }
    }
    case 'expect':
      return { kind, digest: reader.bytes(32) }
    case 'relay':
      return { kind, entry: reader.rest() }
    case 'answer':
      return { kind, digest: reader.bytes(32), at: reader.uint(WIDE), outcome: readOutcome(reader) }
  }
}

export function encodeFrame(messages: readonly Uint8Array[]): Uint8Array {
  const writer = new Writer(messages.reduce((sum, { length }) => sum + 4 + length, 0))
  for (const message of messages) writer.sized(message, 4)
  return writer.finish()
}

/** @throws MalformedError */
export function decodeFrame(frame: Uint8Array): Message[] {
  const messages: Message[] = []
  for (const outer = new Reader(frame); !outer.done;) {
    const reader = new Reader(outer.sized(4))
    const message = read(reader)
    if (message === undefined || !reader.done) throw new MalformedError('A message is of no known form')
    if (messages.push(message) > MAX_FRAME_MESSAGES) throw new MalformedError('A frame has too many messages')
  }
  return messages
}

/** What a member says of its machine. Only other members learn where its state stands. */
export interface Card {
  name: string
  state: { height: number; fingerprint: Uint8Array } | undefined
}

export const MAX_CARD_BYTES = 2 + MAX_NAME_BYTES + WIDE + 32

export function encodeCard({ name, state }: Card): Uint8Array {
  const writer = new Writer().text(name)
  return (state === undefined ? writer : writer.uint(state.height, WIDE).bytes(state.fingerprint)).finish()
}

/** @throws MalformedError */
export function decodeCard(bytes: Uint8Array): Card {
  const reader = new Reader(bytes)
  const name = reader.text()
  const state = reader.done ? undefined : { height: reader.uint(WIDE), fingerprint: reader.bytes(32) }
  if (!reader.done) throw new MalformedError('A card goes on after its end')
  return { name, state }
}
