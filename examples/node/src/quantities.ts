// Numbers with units, as people type them on a command line or in a file.

/** Makes a reader of whole amounts, which gives undefined for anything else. */
function quantity(units: Record<string, number>): (text: string) => number | undefined {
  const scales = new Map(Object.entries({ '': 1, ...units }))
  return (text) => {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? []
    // Through a fixed precision, since 1.1 × 1000 is not whole in floating point.
    const total = Number((Number(amount) * (scales.get(unit) ?? NaN)).toPrecision(16))
    return Number.isSafeInteger(total) ? total : undefined
  }
}

/** Reads `65536`, `64KiB` or `1.5 MiB`. `MB` is refused, since people mean two different things by it. */
export const readSize = quantity({ b: 1, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30 })

/** Reads `500`, `500ms`, `0.5 s`, `2m`, `2min` or `1h`. */
export const readMilliseconds = quantity({ ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 })

/** The same units, but a bare number is in seconds, as is the result. */
export function readSeconds(text: string): number | undefined {
  if (/^\d*\.?\d+$/.test(text.trim())) return Number(text)
  const ms = readMilliseconds(text)
  return ms === undefined ? undefined : ms / 1000
}
