// The simulated application's values. Only their two ends are written, so a large one takes almost no memory.
import { scramble } from './random.js'

const INVALID_MARK = 0xff
const WRITTEN_BYTES = 64

export const isValid = (value: Uint8Array): boolean => value[0] !== INVALID_MARK

export class Values {
  #serial = 0

  /** A valid value, which differs from every other if it has five bytes or more. */
  fresh(length: number): Uint8Array {
    const value = new Uint8Array(length)
    const serial = ++this.#serial
    for (let index = 1; index < Math.min(length, WRITTEN_BYTES); index++) {
      value[index] = index <= 4 ? serial >>> (8 * (index - 1)) : scramble(serial * WRITTEN_BYTES + index)
    }
    if (length > WRITTEN_BYTES) value[length - 1] = serial
    return value
  }

  /** A value of no bytes is always valid. */
  invalid(length: number): Uint8Array {
    return this.fresh(length).fill(INVALID_MARK, 0, 1)
  }
}
