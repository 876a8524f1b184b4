// A matrix product over GF(2⁸), in AssemblyScript.
//
// Multiplying by a constant c is linear over XOR, so c·x = c·(x & 0x0f) ⊕ c·(x & 0xf0). Each half takes one of 16
// values, and `swizzle` looks 16 bytes up in a 16-byte table at once: two swizzles multiply a whole vector by c.
//
// The kernel knows neither the field nor the layout of memory. Its caller writes the tables and passes every address.

/**
 * Sets output r to the sum, over every column c, of matrix[r][c] · input c.
 *
 * It works on 2 rows by 2 vectors at a time, so that each nibble split and each table load is used twice, and the four
 * sums stay in registers. `rows` is therefore rounded up to 2 and `bytes` to 32, and the caller leaves room for that.
 *
 * @param tables 32 bytes for each constant: its products with the 16 low nibbles, then with the 16 high nibbles
 * @param matrix one byte for each coefficient, row after row
 * @param stride the distance from one input to the next, and from one output to the next
 */
export function multiply(
  tables: usize,
  matrix: usize,
  inputs: usize,
  outputs: usize,
  stride: usize,
  rows: usize,
  columns: usize,
  bytes: usize
): void {
  const nibble = i8x16.splat(0x0f)
  // With the offset outermost, a cache line of each input serves every row before the next line is needed.
  for (let offset: usize = 0; offset < bytes; offset += 32) {
    for (let row: usize = 0; row < rows; row += 2) {
      let upperLeft = i8x16.splat(0)
      let upperRight = upperLeft
      let lowerLeft = upperLeft
      let lowerRight = upperLeft
      let input = inputs + offset
      const end = matrix + (row + 1) * columns
      for (let coefficient = end - columns; coefficient < end; coefficient++) {
        const left = v128.load(input)
        const right = v128.load(input, 16)
        input += stride
        // x86 cannot shift bytes. Shifting 16-bit lanes is one instruction, and the mask drops the stray bits.
        const leftLow = v128.and(left, nibble)
        const leftHigh = v128.and(i16x8.shr_u(left, 4), nibble)
        const rightLow = v128.and(right, nibble)
        const rightHigh = v128.and(i16x8.shr_u(right, 4), nibble)

        let table = tables + (usize(load<u8>(coefficient)) << 5)
        let low = v128.load(table)
        let high = v128.load(table, 16)
        upperLeft = v128.xor(upperLeft, product(low, high, leftLow, leftHigh))
        upperRight = v128.xor(upperRight, product(low, high, rightLow, rightHigh))

        table = tables + (usize(load<u8>(coefficient + columns)) << 5)
        low = v128.load(table)
        high = v128.load(table, 16)
        lowerLeft = v128.xor(lowerLeft, product(low, high, leftLow, leftHigh))
        lowerRight = v128.xor(lowerRight, product(low, high, rightLow, rightHigh))
      }
      const output = outputs + row * stride + offset
      v128.store(output, upperLeft)
      v128.store(output, upperRight, 16)
      v128.store(output + stride, lowerLeft)
      v128.store(output + stride, lowerRight, 16)
    }
  }
}

function product(lowTable: v128, highTable: v128, lowNibbles: v128, highNibbles: v128): v128 {
  return v128.xor(i8x16.swizzle(lowTable, lowNibbles), i8x16.swizzle(highTable, highNibbles))
}
