// Bare broadcast, and the least that a store adds: every process hashes each value, appends it to a file and syncs that.
import { createHash } from 'node:crypto'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { broadcast } from './broadcast.js'
import type { Place } from './host.js'
import type { Carrier } from './values.js'

export function durable({ folder, ...place }: Place & { folder: string }): Promise<Carrier> {
  return broadcast(place, async (sender) => {
    const file = await open(join(folder, `${sender}-at-${place.self}`), 'a')
    return async (value) => {
      createHash('sha256').update(value).digest()
      await file.writev([value])
      await file.datasync()
    }
  })
}
