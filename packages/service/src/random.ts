/** From 0 to `bound` − 1, for a bound of up to 2⁴⁸. */
export function randomBelow(bound: number): number {
  const [draw = 0n] = crypto.getRandomValues(new BigUint64Array(1))
  return Number(draw % BigInt(bound))
}
