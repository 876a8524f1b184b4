// A batch is one value: a tag, and then each entry as its length (4 bytes, big-endian) and its bytes.

/** "DARE", "B" and the version. */
const TAG = Uint8Array.of(0x44, 0x41, 0x52, 0x45, 0x42, 1)

export const BATCH_OVERHEAD_BYTES = TAG.length
export const ENTRY_OVERHEAD_BYTES = 4
/** A faulty member could otherwise turn one value into millions of objects on every reader. */
export const MAX_BATCH_ENTRIES = 65_536

export function encodeBatch(entries: readonly Uint8Array[]): Uint8Array {
  const batch = new Uint8Array(entries.reduce((sum, { length }) => sum + ENTRY_OVERHEAD_BYTES + length, TAG.length))
  const view = new DataView(batch.buffer)
  batch.set(TAG)
  let offset = TAG.length
  for (const entry of entries) {
    view.setUint32(offset, entry.length)
    batch.set(entry, offset + ENTRY_OVERHEAD_BYTES)
    offset += ENTRY_OVERHEAD_BYTES + entry.length
  }
  return batch
}

/** The entries of a batch, as views of `value`; or undefined if it is not a batch. `validate` can use it. */
export function batchEntries(value: Uint8Array): Uint8Array[] | undefined {
  if (!TAG.every((byte, index) => value[index] === byte)) return undefined
  const view = new DataView(value.buffer, value.byteOffset, value.length)
  const entries: Uint8Array[] = []
  for (let offset = TAG.length; offset < value.length;) {
    const start = offset + ENTRY_OVERHEAD_BYTES
    if (start > value.length || entries.length === MAX_BATCH_ENTRIES) return undefined
    offset = start + view.getUint32(offset)
    if (offset > value.length) return undefined
    entries.push(value.subarray(start, offset))
  }
  return entries
}
