// One command at a time, so that strokes keep their order. Whatever is painted meanwhile goes into the next.
import { ownName } from './identity.js'
import type { Host } from './replica.js'

export class Sender {
  private readonly strokes = new Map<number, number>()
  private readonly texts: string[] = []
  private sending: [number, number][] = []
  private wanted = false
  private busy = false

  constructor(
    private readonly replica: Host['services']['mosaic'],
    private readonly listener: { onChange(): void; onError(error: unknown): void }
  ) {}

  /** The strokes that this window's replica has not applied yet. */
  get pending(): Map<number, number> {
    return new Map([...this.sending, ...this.strokes])
  }

  paint(tile: number, colour: number): void {
    this.strokes.set(tile, colour)
    this.listener.onChange()
    this.send()
  }

  say(text: string): void {
    this.texts.push(text)
    this.send()
  }

  /** With nothing else to send, it says that this window is still here. */
  send(): void {
    this.wanted = true
    if (!this.busy) void this.drain()
  }

  private async drain(): Promise<void> {
    this.busy = true
    while (this.wanted || this.texts.length > 0) {
      this.wanted = false
      this.sending = [...this.strokes]
      this.strokes.clear()
      const say = this.texts.shift()
      const command = { name: ownName(), at: Date.now(), paint: this.sending, ...(say !== undefined && { say }) }
      try {
        await this.applied((await this.replica.executeWithHeight(command)).height)
      } catch (error) {
        this.listener.onError(error)
      }
      this.sending = []
      this.listener.onChange()
    }
    this.busy = false
  }

  /** The members answer a little before this window has checked that height for itself. */
  private async applied(height: number): Promise<void> {
    while (this.replica.status().running && this.replica.status().height < height) {
      await new Promise((resolve) => setTimeout(resolve, 20))
    }
  }
}
