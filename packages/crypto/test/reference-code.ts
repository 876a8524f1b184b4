// Reed-Solomon as a textbook states it, sharing no code and no table with the codec under test.

function multiply(a: number, b: number): number {
  let product = 0
  for (let bit = 7; bit >= 0; bit--) {
    product <<= 1
    if (product & 0x100) product ^= 0x11d
    if (b & (1 << bit)) product ^= a
  }
  return product
}

const bytes = [...Array(256).keys()]
const products = bytes.map((a) => bytes.map((b) => multiply(a, b)))
const inverses = products.map((row) => row.indexOf(1))

/** The symbol at `position`: Σ piece i · Π (position − j) / (i − j), over every j but i. */
export function referenceSymbol(value: Uint8Array, k: number, position: number): Uint8Array {
  const symbol = new Uint8Array(Math.ceil(value.length / k))
  for (let i = 0; i < k; i++) {
    let weight = 1
    for (let j = 0; j < k; j++) if (j !== i) weight = products[weight][products[position ^ j][inverses[i ^ j]]]
    const piece = value.subarray(i * symbol.length, (i + 1) * symbol.length)
    piece.forEach((byte, offset) => (symbol[offset] ^= products[weight][byte]))
  }
  return symbol
}
