// GF(2⁸): bytes, read as polynomials over GF(2) modulo x⁸ + x⁴ + x³ + x² + 1. Adding and subtracting are both XOR.
// Every non-zero byte is a power of 2 (the polynomial x), so multiplying is adding logarithms modulo 255.

export const FIELD_SIZE = 256

const MODULUS = 0x11d
const PERIOD = FIELD_SIZE - 1

/** Two periods long, so that a sum of two logarithms needs no reduction. */
const powers = new Uint8Array(2 * PERIOD)
const logarithms = new Uint8Array(FIELD_SIZE)
for (let exponent = 0, power = 1; exponent < PERIOD; exponent++) {
  powers[exponent] = powers[exponent + PERIOD] = power
  logarithms[power] = exponent
  power = power & 0x80 ? (power << 1) ^ MODULUS : power << 1
}

export function multiply(a: number, b: number): number {
  return a === 0 || b === 0 ? 0 : (powers[(logarithms[a] ?? 0) + (logarithms[b] ?? 0)] ?? 0)
}

/** `b` must not be zero. */
export function divide(a: number, b: number): number {
  return a === 0 ? 0 : (powers[(logarithms[a] ?? 0) + PERIOD - (logarithms[b] ?? 0)] ?? 0)
}
