// What a faulty member sends. None of it is provably false, so its peers have no ground to stop listening.
import { randomBytes } from 'node:crypto'
import { type Certificate, encodeMessage, type Header, type Message, type Parameters } from '@dare-consensus/core'
import { sha256 } from '@dare-consensus/crypto'

export interface Knowledge {
  self: number
  parameters: Parameters
  /** A real signature of this member. */
  signature: Uint8Array
  /** The latest decision that it has heard of. */
  decided: { height: number; certificate: Certificate }
}

/** Gives the message with this number, in pieces. */
type Flood = (turn: number, known: Knowledge, to: number) => Uint8Array[]

/** Goes through some messages in turn, and through the offsets below `span` at each round. */
function rotate(
  span: (known: Knowledge) => number,
  messages: (offset: number, known: Knowledge, turn: number, to: number) => Message[]
): () => Flood {
  return () => {
    let round: Message[] = []
    let rounds = 0
    return (turn, known, to) => {
      if (round.length === 0) round = messages(rounds++ % span(known), known, turn, to)
      return round.splice(0, 1).flatMap(encodeMessage)
    }
  }
}

const oneWindow = ({ parameters }: Knowledge): number => parameters.window

/** As core cuts a value of the largest size, and as many transfers as it lets a member have open. */
const PIECES_PER_STRIPE = 8
const OPEN_TRANSFERS = 4

let largest: { header: Header; payload: Uint8Array } | undefined

function largestValue({ self, parameters }: Knowledge): NonNullable<typeof largest> {
  if (largest !== undefined) return largest
  const payload = randomBytes(parameters.maxValueBytes)
  const header = { proposer: self, opened: false, empty: false, length: payload.length, hash: sha256(payload) }
  return (largest = { header, payload })
}

export const FLOODS = {
  /** Votes for heights above the window: some near enough to be kept, and some far. */
  future: rotate(
    () => 64,
    (offset, { decided, parameters, signature }, view) => {
      const height = decided.height + parameters.window + 1 + offset
      return [
        { kind: 'prepare-vote', height, view, signature },
        { kind: 'view-completed', height: height + 2 ** 40, view, signature }
      ]
    }
  ),

  /** Votes for the heights in flight, in ever higher views, and real certificates again and again. */
  votes: rotate(oneWindow, (offset, { decided, signature }, turn) => {
    const height = decided.height + 1 + offset
    const view = turn + 2
    return [
      { kind: 'view-completed', height, view, signature },
      { kind: 'epoch-completed', height, view, signature },
      { kind: 'view-change', height, view, signature },
      {
        kind: 'prepare-share',
        height,
        header: { ...decided.certificate.header, length: 0, hash: randomBytes(32), empty: false },
        signature
      },
      { kind: 'commit-vote', height, view, signature },
      { kind: 'decide', ...decided },
      { kind: 'status', ...decided }
    ]
  }),

  /** Everything that a member may ask for: stored values, symbols, stripes, repeats and the latest height. */
  requests: rotate(oneWindow, (offset, { decided }, view) => [
    { kind: 'fetch', height: Math.max(decided.height - offset, 1) },
    { kind: 'resend', height: decided.height + 1 + offset },
    { kind: 'ask', height: decided.height + 1 + offset },
    { kind: 'want', height: 0, transfer: decided.height + 1 + offset, piece: view % PIECES_PER_STRIPE },
    { kind: 'want-hashes', height: 0, transfer: decided.height + 1 + offset },
    { kind: 'lost', height: 0, transfer: decided.height + 1 + offset },
    { kind: 'probe', height: 1, view }
  ]),

  /** Values and symbols of the largest size, for the heights in flight and for those that come next. */
  payloads: rotate(
    (known) => 2 * oneWindow(known),
    (offset, known, _, to) => {
      const { header, payload } = largestValue(known)
      const height = known.decided.height + 1 + offset
      const symbol = payload.subarray(0, Math.ceil(payload.length / known.parameters.dataSymbols))
      return [
        { kind: 'dispersal', height, header, payload },
        { kind: 'symbol', height, member: known.self, payload: symbol },
        { kind: 'symbol', height, member: to, payload: symbol }
      ]
    }
  ),

  /** Transfers of the largest size that lack their last piece, and pieces of others' transfers that never began. */
  transfers: rotate(
    () => OPEN_TRANSFERS,
    (offset, known, _, to) => {
      const { self, parameters, decided } = known
      const { header, payload } = largestValue(known)
      const ids = Array.from({ length: OPEN_TRANSFERS }, (_, index) => decided.height + 1 + index)
      const transfer = decided.height + 1 + offset
      const relays = [...Array(parameters.members).keys()].filter((member) => member !== self)
      const count = relays.length * PIECES_PER_STRIPE
      const start = (piece: number): number => Math.floor((piece * payload.length) / count)
      const pieces = (member: number, id: number): Message[] =>
        Array.from({ length: count - 1 }, (_, piece) => {
          const part = payload.subarray(start(piece), start(piece + 1))
          return { kind: 'piece', height: 0, member, transfer: id, piece, payload: part }
        })
      const fresh = { ...header, opened: true, hash: randomBytes(32) }
      const open = ids.filter((id) => id !== transfer)
      return [
        { kind: 'manifest', height: 0, transfer, view: transfer, header: fresh, relays, open },
        ...pieces(self, transfer),
        ...pieces(relays.find((member) => member !== to) ?? self, transfer + 2 ** 40)
      ]
    }
  ),

  /** Bytes that are no message. */
  rubbish: () => (turn) => [Uint8Array.of(turn, turn >> 8, turn >> 16)],

  /** Claims to have a value, which it never hands over. Its peers remember these, so it comes last. */
  claims: rotate(
    (known) => 2 * oneWindow(known),
    (offset, { decided, self }) => [
      { kind: 'request', height: decided.height + 1 + offset },
      { kind: 'waiting', height: decided.height + 1 + offset, member: self }
    ]
  )
} satisfies Record<string, () => Flood>

export type FloodKind = keyof typeof FLOODS
