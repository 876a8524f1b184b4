// Parsers for commander's options and arguments.
import { InvalidArgumentError } from 'commander'
import { readSize } from './quantities.js'

export function parseSize(text: string): number {
  const bytes = readSize(text)
  if (bytes !== undefined) return bytes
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
