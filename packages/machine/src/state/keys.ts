// The keys of the database. The first character says what a row is. docs/machine.md describes each kind.

/** Whose state this is. It is the only row that is not replicated. */
export const OWNER_KEY = '!owner'
export const ACCOUNT = 'a'
export const HEAD_KEY = 'h'
export const RESULT = 'r'
export const USER = 'u'
export const EXPIRY = 'x'

/** From `from`, up to but without `to`. */
export interface Range {
  from: string
  to: string
}

export const REPLICATED: Range = { from: 'a', to: '{' }

/** The order of UTF-8 bytes, which databases use. JavaScript's own puts surrogate pairs before U+E000 to U+FFFF. */
export function compareKeys(a: string, b: string): number {
  const length = Math.min(a.length, b.length)
  for (let index = 0; index < length; index++) {
    const x = a.charCodeAt(index)
    const y = b.charCodeAt(index)
    if (x !== y) return rank(x) - rank(y)
  }
  return a.length - b.length
}

const rank = (unit: number): number => (unit >= 0xd800 && unit < 0xe000 ? unit + 0x10000 : unit)

export const justAfter = (key: string): string => `${key}\0`

/** The first key after all that begin with `prefix`, which begins with the character of a kind. */
export function pastPrefix(prefix: string): string {
  const points = Array.from(prefix, (character) => character.codePointAt(0) ?? 0)
  while (points.at(-1) === 0x10ffff) points.pop()
  const last = points.pop() ?? 0
  return String.fromCodePoint(...points, last === 0xd7ff ? 0xe000 : last + 1)
}
