// Parsers for commander's options and arguments.
import { InvalidArgumentError } from 'commander'
import { readMilliseconds, readSeconds, readSize } from './quantities.js'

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

/** Makes a parser of δ or another delay, which is at most an hour. */
export function milliseconds(min: number): (text: string) => number {
  return (text) => {
    const ms = readMilliseconds(text)
    if (ms !== undefined && ms >= min && ms <= 3_600_000) return ms
    throw new InvalidArgumentError(`Give whole milliseconds from ${min}ms to 1h, such as 500, 500ms or 2s.`)
  }
}

/** Makes a parser of how long to wait. */
export function seconds({ max = Infinity, zero = false }): (text: string) => number {
  return (text) => {
    const value = readSeconds(text)
    if (value !== undefined && (zero || value > 0) && value <= max) return value
    const range = `${zero ? '' : ' above 0'}${max === Infinity ? '' : ` of up to ${max} seconds`}`
    throw new InvalidArgumentError(`Give a time${range}, such as 30, 30s, 500ms or 5m.`)
  }
}

export const parseDelta = milliseconds(1)
export const parseCount = wholeNumber(1)
export const parseMembers = wholeNumber(1, 256)
