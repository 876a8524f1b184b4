// A message is given as a list of pieces, so that a caller can put a header before a value without copying the value.

export function toPieces(message: Uint8Array | readonly Uint8Array[]): readonly Uint8Array[] {
  return message instanceof Uint8Array ? [message] : message
}

export function totalBytes(pieces: readonly Uint8Array[]): number {
  return pieces.reduce((sum, piece) => sum + piece.length, 0)
}

/** One copy here is cheaper than writing a list, for each piece of which libp2p calls the cipher and the socket. */
export function join(
  pieces: readonly Uint8Array[],
  joined: Uint8Array = new Uint8Array(totalBytes(pieces))
): Uint8Array {
  let offset = 0
  for (const piece of pieces) {
    joined.set(piece, offset)
    offset += piece.length
  }
  return joined
}

/** Takes the next `bytes` bytes off a stack of pieces, whose last entry comes first. */
export function cut(stack: Uint8Array[], bytes: number): Uint8Array[] {
  const taken: Uint8Array[] = []
  for (let missing = bytes; missing > 0;) {
    const piece = stack.pop()
    if (piece === undefined) throw new RangeError('A queued message shrank: was its buffer transferred?')
    if (piece.length > missing) stack.push(piece.subarray(missing))
    taken.push(piece.subarray(0, missing))
    missing -= piece.length
  }
  return taken
}
