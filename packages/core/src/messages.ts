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

export function payloadBytes(message: Body): number {
  return 'payload' in message ? message.payload.length : 0
}
