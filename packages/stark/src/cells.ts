// Moves a value's bytes into the cells of its matrix, and back.
import { CELL_BYTES, type Program } from './program.js'

export function pack({ places, width }: Program, value: Uint8Array): Uint8Array {
  const cells = new Uint8Array(Math.ceil(value.length / places.length) * width * CELL_BYTES)
  for (let at = 0, row = 0; at < value.length; at += places.length, row += width * CELL_BYTES) {
    const count = Math.min(places.length, value.length - at)
    for (let i = 0; i < count; i++) cells[row + (places[i] ?? 0)] = value[at + i] ?? 0
  }
  return cells
}

/** Any cells give a value: the bytes of a cell that hold no part of it are ignored. */
export function unpack({ places, width }: Program, cells: Uint8Array, length: number): Uint8Array<ArrayBuffer> {
  const value = new Uint8Array(length)
  for (let at = 0, row = 0; at < length; at += places.length, row += width * CELL_BYTES) {
    const count = Math.min(places.length, length - at)
    for (let i = 0; i < count; i++) value[at + i] = cells[row + (places[i] ?? 0)] ?? 0
  }
  return value
}
