// V8 collects the whole heap after every few dozen megabytes of buffers, so a link writes from the same ones again. The
// host may hold on to what it is given, and does not say for how long. But once the peer has read a write, it is done.

/** Buffers come in multiples of this, so that one fits many writes. */
const STEP_BYTES = 16 * 1024

/** The buffers of one link's large writes. */
export class Buffers {
  private readonly lent: { buffer: Uint8Array; position: number }[] = []
  private spare: Uint8Array[] = []

  /** @param position how many bytes the link will have written, with these */
  lend(bytes: number, position: number): Uint8Array {
    if (bytes <= STEP_BYTES) return new Uint8Array(bytes)
    const length = Math.ceil(bytes / STEP_BYTES) * STEP_BYTES
    const index = this.spare.findIndex((each) => each.length === length)
    // A new buffer displaces a spare one, so that their number never passes what was once in flight.
    const [found] = this.spare.splice(Math.max(index, 0), 1)
    const buffer = found?.length === length ? found : new Uint8Array(length)
    this.lent.push({ buffer, position })
    return buffer.subarray(0, bytes)
  }

  /** The peer has read this many bytes. */
  reclaim(position: number): void {
    while (this.lent[0] !== undefined && this.lent[0].position <= position) {
      this.spare.push(this.lent[0].buffer)
      this.lent.shift()
    }
  }

  dropSpares(): void {
    this.spare = []
  }
}
