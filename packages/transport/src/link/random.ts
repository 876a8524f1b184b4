/** Drawing numbers one at a time costs more than the rest of a mark. */
const pool = new Uint32Array(256)
let left = 0

/** A number that a peer cannot guess. */
export function randomUint32(): number {
  if (left === 0) left = crypto.getRandomValues(pool).length
  return new DataView(pool.buffer).getUint32(--left * pool.BYTES_PER_ELEMENT)
}
