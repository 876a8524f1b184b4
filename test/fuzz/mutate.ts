// Small changes to valid input, which reach deeper into a parser than random bytes do.
import type { Random } from '../lab/random.js'

const EDGES = [[0], [1], [0x7f], [0x80], [0xff], [0xff, 0xff, 0xff, 0xff], [...Array<number>(9).fill(0xff), 1]]

export function mutateBytes(random: Random, sample: Uint8Array, samples: readonly Uint8Array[]): Uint8Array {
  let bytes = Buffer.from(sample)
  const splice = (at: number, removed: number, added: ArrayLike<number>): Buffer<ArrayBuffer> =>
    Buffer.concat([bytes.subarray(0, at), Uint8Array.from(added), bytes.subarray(at + removed)])
  do {
    // Lengths and tags are mostly near the start.
    const at = random.below(Math.min(bytes.length, random.one([24, Infinity])) + 1)
    const edge = random.one(EDGES)
    const other = random.one(samples)
    const edits = [
      () => splice(at, 1, [(bytes[at] ?? 0) ^ (1 << random.below(8))]),
      () => splice(at, 1, [random.below(256)]),
      () => splice(at, random.one([0, 1, edge.length]), edge),
      () => splice(at, 1 + random.below(8), []),
      () => splice(at, bytes.length, []),
      () => splice(at, random.below(40), other.subarray(random.below(other.length + 1)).subarray(0, 200))
    ]
    bytes = random.one(edits)()
  } while (random.below(2) === 0)
  return bytes
}

const ODD_VALUES = [null, true, 0, -1, 1, 2, 1.5, 255, 256, 2 ** 53, 1e308, '', ' ', '0x', '/', 'stark', [], {}, [[]]]
const ODD_NAMES = ['__proto__', 'constructor', 'toString', 'length', 'version', 'rule', '']

/** Changes one place in a tree of JSON. */
export function mutateJson(random: Random, value: unknown): unknown {
  if (typeof value === 'string' && random.below(4) > 0) {
    const at = random.below(value.length + 1)
    const letter = random.one([...'0123456789abcdefABZ/.: \0é', '\ud800', '', value])
    return value.slice(0, at) + letter + value.slice(at + random.one([0, 1, 1, 1, 9]))
  }
  if (typeof value === 'number' && random.below(2) === 0) return value + random.below(5) - 2
  if (typeof value !== 'object' || value === null || random.below(20) === 0) return random.one(ODD_VALUES)
  const entries = Object.entries(value)
  const at = random.below(entries.length + 1)
  const [name, field] = entries[at] ?? [random.one(ODD_NAMES), random.one(entries)?.[1]]
  entries.splice(at, 1, ...(random.below(10) === 0 ? [] : [[name, mutateJson(random, field)] as [string, unknown]]))
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries)
}
