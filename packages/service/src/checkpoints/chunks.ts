import { chunkHash, pieceKey, type StoredCheckpoint } from '@dare-consensus/core'
import { hashValue } from '../hash.js'
import { toHex } from '../hex.js'
import { damagedStore } from '../store/damage.js'
import type { Store } from '../store/store.js'

/** A stored checkpoint's chunks, each checked against the root that the members signed. @throws StoreDamagedError */
export async function* readChunks(
  store: Pick<Store, 'get' | 'location'>,
  checkpoint: StoredCheckpoint
): AsyncGenerator<Uint8Array> {
  const checked = async (piece: number, hash: Uint8Array): Promise<Uint8Array> => {
    const key = pieceKey(checkpoint, piece)
    const bytes = await store.get(key)
    if (bytes === undefined) throw damagedStore(store, `the record ${key} is missing`)
    if (toHex(await hashValue(bytes)) === toHex(hash)) return bytes
    throw damagedStore(store, `the record ${key} is not the one in its checkpoint`)
  }
  if (checkpoint.chunks === 0) return
  const index = await checked(0, checkpoint.root)
  for (let piece = 1; piece <= checkpoint.chunks; piece++) yield await checked(piece, chunkHash(index, piece))
}
