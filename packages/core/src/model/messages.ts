import type { Certificate, Header } from './header.js'

/** A message, apart from its height. `view` counts epochs in the two messages about epochs. */
export type Body =
  // The log. `member` has a value, and wants this height and all lower ones to start. Others relay this once.
  | { kind: 'waiting'; member: number }
  // The opening. REQUEST asks the opener to let a transfer start, and ADMIT tells everyone whose does. If the opener
  // `waits`, that member owes it an OFFER or a DECLINE. An OFFER has a payload only if its value is small.
  | { kind: 'request' }
  | { kind: 'admit'; member: number; waits: boolean }
  | { kind: 'offer'; header: Header; signature: Uint8Array; payload: Uint8Array }
  | { kind: 'decline' }
  // The header of a small value that its sender has offered. Whoever has this need not check the offer's signature.
  | { kind: 'vouch'; header: Header }
  // ANNOUNCE asks who holds a transferred value, and is answered by ACK or LACK. In it and in PREPARE-VALUE, the
  // signature is the proposer's, if that is not the opener. A value is not sent back to its proposer.
  | { kind: 'announce'; header: Header; signature?: Uint8Array }
  | { kind: 'lack' }
  // Agreement's first view, if it is the opening's. It also uses PREPARE and COMMIT-VOTE.
  | { kind: 'prepare-value'; header: Header; signature?: Uint8Array; payload: Uint8Array }
  | { kind: 'prepare-share'; header: Header; signature: Uint8Array }
  // Transfers, whose messages have the height NO_HEIGHT. `transfer` is the height at which one began, `view` in a
  // MANIFEST the height that last admitted it, and `open` lists its proposer's other open transfers.
  | { kind: 'manifest'; transfer: number; view: number; header: Header; relays: number[]; open: number[] }
  | { kind: 'piece'; member: number; transfer: number; piece: number; payload: Uint8Array }
  | { kind: 'want'; transfer: number; piece: number }
  | { kind: 'want-hashes' | 'refuse' | 'have' | 'lost'; transfer: number }
  | { kind: 'hashes'; transfer: number; payload: Uint8Array }
  | {
      kind: 'parcel'
      transfer: number
      header: Header
      open: number[]
      claim: Uint8Array
      proof: Uint8Array
      payload: Uint8Array
    }
  // Disperser.
  | { kind: 'dispersal'; header: Header; payload: Uint8Array }
  | { kind: 'ack'; opened: boolean; signature: Uint8Array }
  | { kind: 'confirm'; certificate: Certificate }
  // Sync.
  | { kind: 'view-completed' | 'epoch-completed'; view: number; signature: Uint8Array }
  | { kind: 'enter-view' | 'enter-epoch'; view: number; signature: Uint8Array }
  // Agreement. The signatures are on "I left the opening with no lock": one member's share, and a quorum's.
  | { kind: 'view-change'; view: number; certificate?: Certificate; signature?: Uint8Array }
  | { kind: 'prepare'; view: number; certificate: Certificate; signature?: Uint8Array }
  | { kind: 'precommit' | 'commit'; certificate: Certificate }
  | { kind: 'prepare-vote' | 'precommit-vote' | 'commit-vote'; view: number; signature: Uint8Array }
  | { kind: 'decide'; certificate: Certificate }
  // Retriever. `member` is the symbol's position: that of the sender, or that of the receiver.
  | { kind: 'ask' }
  | { kind: 'symbol'; member: number; payload: Uint8Array }
  // DARE-Stark. A SHARD's `transfer` is 0 if its value came in the paper's views.
  | { kind: 'shard-dispersal'; header: Header; claim: Uint8Array; proof: Uint8Array; payload: Uint8Array }
  | { kind: 'shard'; transfer: number; claim: Uint8Array; payload: Uint8Array }
  | { kind: 'value-vote'; signature: Uint8Array }
  | { kind: 'certified'; certificate: Certificate }
  // Recovery. `view` is a nonce. REACHED names the last height delivered, or has no certificate if there is none.
  | { kind: 'probe'; view: number }
  | { kind: 'reached'; view: number; certificate?: Certificate }
  // "I sit out every height up to this one, so wait for no opening of mine."
  | { kind: 'away' }
  // Catch-up. STATUS means "I have delivered every height up to this one".
  | { kind: 'status'; certificate: Certificate }
  | { kind: 'resend' }
  | { kind: 'fetch' }
  | { kind: 'value'; certificate: Certificate; payload: Uint8Array }
  | { kind: 'absent' }
  // From a node that votes on nothing: "send me your STATUS once you have delivered this height".
  | { kind: 'await' }
  // Changes of committee, whose messages have the height NO_HEIGHT. HELLO says that its sender has taken up another
  // committee, and has dropped whatever came before. DEALING has the commitments, and its receiver's piece.
  | { kind: 'hello' }
  | { kind: 'dealing'; adoption: number; secret: Uint8Array; payload: Uint8Array }
  | { kind: 'receipt'; adoption: number; payload: Uint8Array }
  | { kind: 'charter-share'; signature: Uint8Array }
  | { kind: 'charter'; payload: Uint8Array }
  // Checkpoints, whose messages have the height NO_HEIGHT. ATTEST has a share on a checkpoint's digest, or else passes
  // over that height, with the digest of a fingerprint. CHECKPOINT is a certified one, which is `kept` for its receiver
  // if it answers KEEP. That asks to keep a checkpoint from this one on, and the log `after` a height. POLL asks only
  // for the latest, and ends what KEEP began.
  | { kind: 'attest'; checkpoint: number; application: string; digest: Uint8Array; signature?: Uint8Array }
  | {
      kind: 'checkpoint'
      checkpoint: number
      kept: boolean
      certificate: Certificate
      signature: Uint8Array
      payload: Uint8Array
    }
  | { kind: 'keep'; checkpoint: number; after: number }
  | { kind: 'poll' }
  | { kind: 'want-chunk' | 'no-chunk'; checkpoint: number; piece: number }
  | { kind: 'chunk'; checkpoint: number; piece: number; payload: Uint8Array }

/** `committee` is on the kinds that `namesCommittee` lists, unless it is 0. */
export type Message = Body & { height: number; committee?: number }

export type MessageKind = Body['kind']

/** The member of `Body` that covers one kind. */
export type BodyOf<Kind extends MessageKind, Each = Body> = Each extends { kind: infer Kinds }
  ? [Kind & Kinds] extends [never]
    ? never
    : Each
  : never

/** The size of all that travels outside a message's body. */
export function payloadBytes(message: Body): number {
  if (!('payload' in message)) return 0
  const claimBytes = 'claim' in message ? message.claim.length : 0
  return message.payload.length + claimBytes + ('proof' in message ? message.proof.length : 0)
}

/** Transfers and checkpoints outlive heights, so nothing that a height withdraws may touch their messages. */
export const NO_HEIGHT = 0

/** Makes a test for some kinds of message. */
export function ofKinds<Kind extends MessageKind>(
  ...kinds: Kind[]
): <Any extends Body>(body: Any) => body is Any & BodyOf<Kind> {
  const set = new Set<MessageKind>(kinds)
  return <Any extends Body>(body: Any): body is Any & BodyOf<Kind> => set.has(body.kind)
}

const STRIPE_KINDS = ['manifest', 'piece', 'want', 'want-hashes', 'hashes', 'refuse'] as const
const TRANSFER_KINDS = [...STRIPE_KINDS, 'have', 'lost', 'parcel'] as const

export type TransferBody = BodyOf<(typeof TRANSFER_KINDS)[number]>

export const isTransferBody = ofKinds(...TRANSFER_KINDS)
export const onlyInDare = ofKinds('dispersal', 'symbol', ...STRIPE_KINDS)
export const onlyInStark = ofKinds('parcel', 'shard-dispersal', 'shard', 'value-vote', 'certified')

const CHECKPOINT_KINDS = ['attest', 'checkpoint', 'keep', 'poll', 'want-chunk', 'no-chunk', 'chunk'] as const

export type CheckpointBody = BodyOf<(typeof CHECKPOINT_KINDS)[number]>

export const isCheckpointBody = ofKinds(...CHECKPOINT_KINDS)

const ONLY_IN_OPENING = [
  'request',
  'admit',
  'offer',
  'decline',
  'vouch',
  'announce',
  'lack',
  'prepare-value',
  'prepare-share'
] as const

export type OpeningBody = BodyOf<(typeof ONLY_IN_OPENING)[number]>

export const isOpeningBody = ofKinds(...ONLY_IN_OPENING)

/** What a member that has a value sends to an opener, unasked. */
export function isApplication({ kind }: Body): boolean {
  return kind === 'offer' || kind === 'request'
}

const CHANGE_KINDS = ['hello', 'dealing', 'receipt', 'charter-share', 'charter'] as const

export type ChangeBody = BodyOf<(typeof CHANGE_KINDS)[number]>

export const isChangeBody = ofKinds(...CHANGE_KINDS)

/** These mean something else under another committee, and their receiver may be unable to tell which from a height. */
export const namesCommittee = ofKinds('manifest', 'parcel', 'attest', 'charter-share', 'away')

const CATCH_UP_KINDS = ['status', 'resend', 'fetch', 'absent', 'await', 'probe', 'reached', 'away'] as const

export type CatchUpBody = BodyOf<(typeof CATCH_UP_KINDS)[number]>

export const isCatchUpBody = ofKinds(...CATCH_UP_KINDS)

/** For a delivered height, these show that their sender is stuck. Anything else has merely crossed a DECIDE. */
export function isStuck({ kind }: Body): boolean {
  return kind === 'ask' || kind === 'view-completed' || kind === 'epoch-completed'
}

export function headerOf(message: Body): Header | undefined {
  return 'header' in message ? message.header : 'certificate' in message ? message.certificate?.header : undefined
}
