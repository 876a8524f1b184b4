import type { Certificate, Header } from './header.js'

/** A message, apart from its height. `view` counts epochs in the two messages about epochs. */
export type Body =
  // The log. `member` has a value, and wants this height and all lower ones to start. Others relay this once.
  | { kind: 'waiting'; member: number }
  // The opening. From the opener: "I open with the value of `member`", which asks that member for it. From that member
  // to the opener: "it is on its way". Both repeat it while the transfer lasts.
  | { kind: 'opening'; member: number }
  | { kind: 'offer'; header: Header; signature: Uint8Array; payload: Uint8Array }
  | { kind: 'decline' }
  // Disperser. A forwarded value carries its proposer's signature, and goes back to that proposer with no payload.
  | { kind: 'dispersal'; header: Header; signature?: Uint8Array; payload: Uint8Array }
  | { kind: 'ack'; opened: boolean; signature: Uint8Array }
  | { kind: 'confirm'; certificate: Certificate }
  // Sync.
  | { kind: 'view-completed' | 'epoch-completed'; view: number; signature: Uint8Array }
  | { kind: 'enter-view' | 'enter-epoch'; view: number; signature: Uint8Array }
  // Agreement.
  | { kind: 'view-change'; view: number; certificate?: Certificate }
  | { kind: 'prepare'; view: number; certificate: Certificate }
  | { kind: 'precommit' | 'commit'; certificate: Certificate }
  | { kind: 'prepare-vote' | 'precommit-vote' | 'commit-vote'; view: number; signature: Uint8Array }
  | { kind: 'decide'; certificate: Certificate }
  // Retriever. `member` is the symbol's position: that of the sender, or that of the receiver.
  | { kind: 'ask' }
  | { kind: 'symbol'; member: number; payload: Uint8Array }
  // DARE-Stark. TURN lets its receiver open in the opener's place, and its signature travels with the dispersal.
  | { kind: 'turn'; signature: Uint8Array }
  | {
      kind: 'shard-dispersal'
      header: Header
      signature?: Uint8Array
      claim: Uint8Array
      proof: Uint8Array
      payload: Uint8Array
    }
  | { kind: 'shard'; claim: Uint8Array; payload: Uint8Array }
  | { kind: 'value-vote'; signature: Uint8Array }
  | { kind: 'certified'; certificate: Certificate }
  // Recovery. `view` is a nonce. REACHED names the last height delivered, or has no certificate if there is none.
  | { kind: 'probe'; view: number }
  | { kind: 'reached'; view: number; certificate?: Certificate }
  // Catch-up. STATUS means "I have delivered every height up to this one".
  | { kind: 'status'; certificate: Certificate }
  | { kind: 'resend' }
  | { kind: 'fetch' }
  | { kind: 'value'; certificate: Certificate; payload: Uint8Array }
  | { kind: 'absent' }

export type Message = Body & { height: number }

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

/** Whether only DARE has this kind. */
export function isDareBody(body: Body): body is BodyOf<'offer' | 'dispersal' | 'symbol'> {
  return body.kind === 'offer' || body.kind === 'dispersal' || body.kind === 'symbol'
}

const STARK_KINDS = ['turn', 'shard-dispersal', 'shard', 'value-vote', 'certified'] as const
const starkKinds = new Set<MessageKind>(STARK_KINDS)

/** Whether only DARE-Stark has this kind. */
export function isStarkBody(body: Body): body is BodyOf<(typeof STARK_KINDS)[number]> {
  return starkKinds.has(body.kind)
}
