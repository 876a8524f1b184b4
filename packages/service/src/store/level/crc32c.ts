// LevelDB's checksum, which Node lacks. Every table passes through it at each start, so it takes eight bytes at a time.

/** Row r holds the checksum of each byte that is followed by r zeros. */
const TABLE = new Int32Array(8 * 256)
for (let index = 0; index < TABLE.length; index++) {
  let crc = index < 256 ? index : (TABLE[index - 256] ?? 0)
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0)
  TABLE[index] = crc
}

const cell = (row: number, byte: number): number => TABLE[(row << 8) | (byte & 255)] ?? 0

/** @param before the checksum of the bytes that come before these */
export function crc32c(bytes: Uint8Array, before = 0): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  let crc = ~before
  let at = 0
  for (const end = bytes.length - 7; at < end; at += 8) {
    const low = crc ^ view.getInt32(at, true)
    const high = view.getInt32(at + 4, true)
    crc = cell(7, low) ^ cell(6, low >>> 8) ^ cell(5, low >>> 16) ^ cell(4, low >>> 24)
    crc ^= cell(3, high) ^ cell(2, high >>> 8) ^ cell(1, high >>> 16) ^ cell(0, high >>> 24)
  }
  for (; at < bytes.length; at++) crc = cell(0, crc ^ view.getUint8(at)) ^ (crc >>> 8)
  return ~crc >>> 0
}

/** The form in which LevelDB stores a checksum. */
export const masked = (crc: number): number => (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0
