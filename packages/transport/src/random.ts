/** A number that a peer cannot guess. */
export function randomUint32(): number {
  return new DataView(crypto.getRandomValues(new Uint8Array(4)).buffer).getUint32(0)
}
