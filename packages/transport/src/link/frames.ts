// A frame is a type (1 byte), a payload length (4 bytes, big-endian) and the payload.
import { LinkViolationError } from '../errors.js'
import { totalBytes } from '../pieces.js'

export const HEADER_BYTES = 5

/** Ample for votes and certificates, yet short enough that one small message never delays another by much. */
export const MAX_SMALL_BYTES = 16 * 1024

/** As much as fits in one noise record of 64 KiB beside the headers. Less costs CPU; more delays small messages. */
export const CHUNK_BYTES = 63 * 1024

export const FrameType = {
  /** The first frame, and only the first: see `hello.ts`. */
  hello: 0,
  /** A whole small message. */
  small: 1,
  /** The length of the large message whose chunks follow. */
  begin: 2,
  /** The next `CHUNK_BYTES` of the large message, or all that is left of it. */
  chunk: 3,
  /** The large message is withdrawn. */
  cancel: 4,
  /** The peer may send this many more bytes of small messages. A credit of 0 says that the peer's key runs twice. */
  smallCredit: 5,
  /** The same for large messages. */
  largeCredit: 6,
  /** A random number, to be echoed once it has been read. */
  mark: 7,
  /** The latest mark read. */
  echo: 8,
  /** The sender's `maxMessageBytes`, which never falls while a link lasts. Only on links with versions. */
  limit: 9
} as const

export type FrameType = (typeof FrameType)[keyof typeof FrameType]

const PAYLOAD_BYTES: Record<FrameType, readonly [min: number, max: number]> = {
  // Longer than today's hello, so that a later version is refused by name.
  [FrameType.hello]: [1, 1024],
  [FrameType.small]: [0, MAX_SMALL_BYTES],
  [FrameType.begin]: [4, 4],
  [FrameType.chunk]: [1, CHUNK_BYTES],
  [FrameType.cancel]: [0, 0],
  [FrameType.smallCredit]: [4, 4],
  [FrameType.largeCredit]: [4, 4],
  [FrameType.mark]: [4, 4],
  [FrameType.echo]: [4, 4],
  [FrameType.limit]: [4, 4]
}

export function readUint32(bytes: Uint8Array, offset = 0): number {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint32(offset)
}

export function uint32(value: number): Uint8Array {
  return Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value)
}

/** Frames that leave in one write. */
export class Batch {
  bytes = 0
  private readonly pieces: Uint8Array[] = []

  add(type: FrameType, payload: readonly Uint8Array[] = []): this {
    const length = totalBytes(payload)
    this.pieces.push(Uint8Array.of(type, ...uint32(length)))
    for (const piece of payload) this.pieces.push(piece)
    this.bytes += HEADER_BYTES + length
    return this
  }

  /**
   * One copy here is cheaper than writing a list, for each piece of which libp2p calls the cipher and the socket.
   *
   * @param into exactly as long as the batch
   */
  encode(into: Uint8Array = new Uint8Array(this.bytes)): Uint8Array {
    let offset = 0
    for (const piece of this.pieces) {
      into.set(piece, offset)
      offset += piece.length
    }
    return into
  }
}

/** The payload is borrowed: it is valid only until the next frame is asked for. */
export interface Frame {
  type: FrameType
  payload: Uint8Array
}

/** Cuts a byte stream into frames. It holds at most one frame, and refuses a bad one on its header alone. */
export class FrameParser {
  private header: { type: FrameType; length: number } | undefined
  private greeted = false
  private partial = new Uint8Array(0)
  private partialBytes = 0

  /** Whether the input so far ends inside a frame. */
  get midFrame(): boolean {
    return this.header !== undefined || this.partialBytes > 0
  }

  *parse(input: Uint8Array): Generator<Frame> {
    let offset = 0
    for (;;) {
      const wantedBytes = this.header?.length ?? HEADER_BYTES
      const part = input.subarray(offset, offset + wantedBytes - this.partialBytes)
      offset += part.length
      const field = this.complete(part, wantedBytes)
      if (field === undefined) return
      if (this.header === undefined) {
        this.header = this.checkHeader(field)
      } else {
        const { type } = this.header
        this.header = undefined
        yield { type, payload: field }
      }
    }
  }

  /** Adds to the header or payload in hand, and returns it once it is whole. */
  private complete(part: Uint8Array, wantedBytes: number): Uint8Array | undefined {
    if (part.length === wantedBytes) return part
    if (part.length === 0) return undefined
    if (this.partial.length < wantedBytes) this.partial = new Uint8Array(wantedBytes)
    this.partial.set(part, this.partialBytes)
    this.partialBytes += part.length
    if (this.partialBytes < wantedBytes) return undefined
    this.partialBytes = 0
    return this.partial.subarray(0, wantedBytes)
  }

  private checkHeader(header: Uint8Array): { type: FrameType; length: number } {
    const type = header[0] as FrameType
    if (!(type in PAYLOAD_BYTES)) throw new LinkViolationError(`The peer sent a frame of unknown type ${type}`)
    if ((type === FrameType.hello) === this.greeted) {
      throw new LinkViolationError(this.greeted ? 'The peer sent a second hello' : 'The peer sent no hello')
    }
    this.greeted = true
    const length = readUint32(header, 1)
    const [min, max] = PAYLOAD_BYTES[type]
    if (length < min || length > max) {
      throw new LinkViolationError(`The peer sent a frame of type ${type} with ${length} bytes, not ${min} to ${max}`)
    }
    return { type, length }
  }
}
