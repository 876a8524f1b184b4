// Parsers for commander's options and arguments.
import { InvalidArgumentError } from 'commander'

const UNIT_BYTES = new Map([
  ['', 1],
  ['b', 1],
  ['kib', 2 ** 10],
  ['mib', 2 ** 20],
  ['gib', 2 ** 30]
])

/** Reads `65536`, `64KiB` or `1.5 MiB`. `MB` is refused, since people mean two different things by it. */
export function parseSize(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? []
  const bytes = Number(amount) * (UNIT_BYTES.get(unit) ?? NaN)
  if (Number.isSafeInteger(bytes)) return bytes
  throw new InvalidArgumentError('Give a whole number of bytes, such as 65536, 64KiB or 1MiB.')
}

/** Makes a parser of whole numbers within a range. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text.trim()) ? Number(text) : NaN
    if (value >= min && value <= max) return value
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`
    throw new InvalidArgumentError(`Give a whole number ${range}.`)
  }
}

export const parseCount = wholeNumber(1)
export const parseMembers = wholeNumber(1, 256)
