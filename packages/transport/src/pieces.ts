// A message is given as a list of pieces, so that a caller can put a header before a value without copying the value.
import { Uint8ArrayList } from 'uint8arraylist'

export function toPieces(message: Uint8Array | readonly Uint8Array[]): readonly Uint8Array[] {
  return message instanceof Uint8Array ? [message] : message
}

export function toList(pieces: readonly Uint8Array[]): Uint8ArrayList {
  const list = new Uint8ArrayList()
  list.appendAll([...pieces])
  return list
}

export function totalBytes(pieces: readonly Uint8Array[]): number {
  return pieces.reduce((sum, piece) => sum + piece.length, 0)
}

/** Takes the next `bytes` bytes off a list. */
export function take(list: Uint8ArrayList, bytes: number): Uint8ArrayList {
  const taken = list.sublist(0, bytes)
  if (totalBytes([...taken]) < bytes) throw new RangeError('A queued message shrank: was its buffer transferred?')
  list.consume(bytes)
  return taken
}
