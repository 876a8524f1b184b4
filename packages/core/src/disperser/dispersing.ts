/** What the dispersers of both modes offer to a height, which runs Sync for them and handles CONFIRM. */
export interface Dispersing<Message> {
  readonly heldBytes: number
  /** δ in one of its views. */
  deltaMs(view: number): number
  /** The paper's view_duration, in δ. */
  readonly viewDeltas: number
  advance(view: number): void
  receive(from: number, body: Message): void
  resend(peer: number): void
}
