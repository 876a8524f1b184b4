// What the dispersers of both modes offer to a height, and what they take from it.
import type { Header } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'

export type Held = { bytes: number; messages: number }

export interface Dispersing<Message> {
  /** Whether a value of this member could still be placed here. */
  readonly vacant: boolean
  readonly held: Held
  start(): void
  stop(): void
  receive(from: number, body: Message): void
  progress(from: number): void
  resend(peer: number): void
}

export interface PreludeUser {
  open(header: Header): void
  /** In DARE-Stark, the member that is asked disperses its value itself. The opener then waits for the certificate. */
  signOver?(member: number): void
}

/** A view 0, which is not in the paper. */
export interface Prelude {
  readonly taken: boolean
  readonly asked: boolean
  start(earlier: Header | undefined): void
  prolong(): boolean
  receive(from: number, body: BodyOf<'opening' | 'offer' | 'decline'>): void
  progress(from: number): void
  uponOpened(): void
  uponAsked(place: (header: Header) => void): void
  resend(peer: number): void
}

export type MakePrelude = (context: Context, user: PreludeUser) => Prelude
