// Snappy, with which LevelDB compresses blocks by default. Only a table's indexes are ever expanded, and only after
// their checksum has passed. The layout is in Snappy's format_description.txt.

/** @param elements what follows the length */
export function expand(elements: Buffer, length: number): Buffer {
  const output = Buffer.alloc(length)
  let at = 0
  const number = (bytes: number): number => elements.readUIntLE((at += bytes) - bytes, bytes)
  for (let written = 0; written < length;) {
    const tag = number(1)
    const kind = tag & 3
    const upper = tag >>> 2
    if (kind === 0) {
      const count = 1 + (upper < 60 ? upper : number(upper - 59))
      written += elements.copy(output, written, at, (at += count))
      continue
    }
    const end = written + (kind === 1 ? 4 + (upper & 7) : 1 + upper)
    const back = kind === 1 ? 256 * (upper >>> 3) + number(1) : number(kind === 2 ? 2 : 4)
    // Byte by byte, since a copy may overlap its own output.
    for (; written < end; written++) output[written] = output.readUInt8(written - back)
  }
  return output
}
