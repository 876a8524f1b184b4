// The pieces of every binary format here. Numbers are big-endian.
import { MalformedError } from '../errors.js'

const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

export const EMPTY: Uint8Array = new Uint8Array(0)
/** The width of a height, or of any other count that has no small bound. */
export const WIDE = 6

export const utf8 = (text: string): Uint8Array => encoder.encode(text)
export const textOf = (bytes: Uint8Array): string => decoder.decode(bytes)

export const isAscii = (text: string): boolean => !/[\u0080-\uffff]/.test(text)
export const utf8Length = (text: string): number => (isAscii(text) ? text.length : utf8(text).length)
/** Whether it has no lone surrogate, which UTF-8 cannot hold. */
export const isWellFormed = (text: string): boolean => !/\p{Surrogate}/u.test(text)

export class Writer {
  length = 0
  #buffer: Uint8Array

  constructor(expectedBytes = 64) {
    this.#buffer = new Uint8Array(expectedBytes)
  }

  uint(value: number, width: number): this {
    this.#reserve(width)
    for (let index = width - 1, rest = value; index >= 0; index--, rest = Math.floor(rest / 256)) {
      this.#buffer[this.length + index] = rest % 256
    }
    this.length += width
    return this
  }

  bytes(bytes: Uint8Array): this {
    this.#reserve(bytes.length)
    this.#buffer.set(bytes, this.length)
    this.length += bytes.length
    return this
  }

  /** Its length, and then its bytes. */
  sized(bytes: Uint8Array, width: number): this {
    return this.uint(bytes.length, width).bytes(bytes)
  }

  /** As `sized`, with a length of two bytes. */
  text(text: string): this {
    if (!isAscii(text)) return this.sized(utf8(text), 2)
    this.uint(text.length, 2).#reserve(text.length)
    for (let index = 0; index < text.length; index++) this.#buffer[this.length++] = text.charCodeAt(index)
    return this
  }

  finish(): Uint8Array {
    return this.length === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, this.length)
  }

  #reserve(bytes: number): void {
    if (this.length + bytes <= this.#buffer.length) return
    const larger = new Uint8Array(Math.max(2 * this.#buffer.length, this.length + bytes))
    larger.set(this.#buffer)
    this.#buffer = larger
  }
}

/** Gives views of its input. Reading past the end throws a MalformedError. */
export class Reader {
  readonly #input: Uint8Array
  #offset = 0

  constructor(input: Uint8Array) {
    this.#input = input
  }

  get done(): boolean {
    return this.#offset === this.#input.length
  }

  uint(width: number): number {
    let value = 0
    for (let index = this.#advance(width); index < this.#offset; index++)
      value = value * 256 + (this.#input[index] ?? 0)
    return value
  }

  bytes(length: number): Uint8Array {
    return this.#input.subarray(this.#advance(length), this.#offset)
  }

  sized(width: number): Uint8Array {
    return this.bytes(this.uint(width))
  }

  text(): string {
    return textOf(this.sized(2))
  }

  rest(): Uint8Array {
    return this.bytes(this.#input.length - this.#offset)
  }

  #advance(length: number): number {
    const start = this.#offset
    if (start + length > this.#input.length) throw new MalformedError('The bytes end early')
    this.#offset += length
    return start
  }
}
