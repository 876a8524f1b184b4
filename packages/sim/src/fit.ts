/** The least-squares fit of y = factor · x^exponent on logarithmic axes. It needs two distinct x, and all values above 0. */
export function fitPowerLaw(points: readonly (readonly [x: number, y: number])[]): {
  exponent: number
  factor: number
} {
  const logs = points.map(([x, y]) => ({ x: Math.log(x), y: Math.log(y) }))
  const mean = (of: (point: { x: number; y: number }) => number): number =>
    logs.reduce((sum, point) => sum + of(point), 0) / logs.length
  const meanX = mean(({ x }) => x)
  const meanY = mean(({ y }) => y)
  const exponent = mean(({ x, y }) => (x - meanX) * (y - meanY)) / mean(({ x }) => (x - meanX) ** 2)
  return { exponent, factor: Math.exp(meanY - exponent * meanX) }
}
