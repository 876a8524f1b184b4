import { beginRecovery, type Store, StoreLockedError } from '@dare-consensus/service'
import { Client } from '../client/client.js'
import { UsageError } from '../errors.js'
import { readHome } from '../home/read.js'
import { homeStore, isStoreLost, replaceStore } from '../home/store.js'
import { print, printJson } from '../output.js'
import { shellWord } from '../shell.js'
import { checkHomeStore } from './check.js'
import type { HomeOptions } from './member.js'

export async function recover({ home, json }: HomeOptions): Promise<void> {
  const files = await readHome(home)
  const observer = files.share === undefined
  const faulty = Math.floor((files.cluster.members.length - 1) / 3)
  if (faulty === 0 && !observer) {
    throw new UsageError(
      'A cluster of fewer than 4 needs every vote, so no member can recover. Nothing was changed. If the store is lost, make a new cluster.'
    )
  }
  // The store's own lock cannot tell, if the store was wiped under a running node.
  const client = await Client.of(home)
  if (await client.status(AbortSignal.timeout(5000)).then(Boolean, () => false)) {
    throw new StoreLockedError(`The node is running at ${client.url}. Stop it first.`)
  }

  const sound = await checkHomeStore(home, files).catch((error: unknown) => {
    if (!isStoreLost(error)) throw error
  })
  async function prepare(store: Store): Promise<void> {
    if (!observer) return beginRecovery(files.cluster, store)
    // It has no votes to forget, so an empty store will do.
    await store.open()
    await store.close()
  }
  let movedTo: string | undefined
  if (sound === undefined) movedTo = await replaceStore(home, prepare)
  else await prepare(homeStore(home))

  if (json) {
    printJson({ store: sound === undefined ? 'new' : 'kept', height: sound?.height ?? 0, movedTo })
    return
  }
  if (movedTo !== undefined)
    print(
      `Moved the damaged store to ${movedTo}. Delete it once the ${observer ? 'observer' : 'member'} has caught up.`
    )
  print(sound === undefined ? 'Made a new store.' : `Kept the store, which is sound up to height ${sound.height}.`)
  if (observer) {
    print('At its next start, the observer fetches what it lacks. Start it with:')
  } else {
    print('At its next start, the member asks the others how far they are, and fetches what it lacks.')
    print('It votes again once it is past every height at which it may have voted.')
    print(`Until then it counts as down, and this cluster can do without ${faulty}. Start it with:`)
  }
  print(`  dare run --home ${shellWord(home)}`)
}
