import { beginRecovery, InvalidClusterError, type Store, StoreLockedError } from '@dare-consensus/service'
import { Client } from '../client/client.js'
import { UsageError } from '../errors.js'
import { homeKeyStore } from '../home/key-store.js'
import { readHome } from '../home/read.js'
import { homeStore, isStoreLost, replaceStore } from '../home/store.js'
import { print, printJson } from '../output.js'
import { shellWord } from '../shell.js'
import { checkHomeStore } from './check.js'
import type { HomeOptions } from './member.js'

export async function recover({ home, json }: HomeOptions): Promise<void> {
  const files = await readHome(home)
  const observer = files.observes
  // The store's own lock cannot tell, if the store was wiped under a running node.
  const client = await Client.of(home)
  if (await client.status(AbortSignal.timeout(5000)).then(Boolean, () => false)) {
    throw new StoreLockedError(`The node is running at ${client.url}. Stop it first.`)
  }

  const sound = await checkHomeStore(home, files).catch((error: unknown) => {
    if (!isStoreLost(error)) throw error
  })
  // The key store stays as it is. No store holds a share or a piece, so one that is moved away keeps no secret alive.
  const keyStore = homeKeyStore(files)
  const holdsShare = [...((await keyStore?.readAll())?.keys() ?? [])].some((name) => name.startsWith('share-'))
  async function prepare(store: Store): Promise<void> {
    if (observer) {
      // It has no votes to forget, so an empty store will do.
      await store.open()
      return store.close()
    }
    await beginRecovery(files.cluster, store, { keyStore }).catch((error: unknown) => {
      if (!(error instanceof InvalidClusterError)) throw error
      throw new UsageError(
        `${error.message} A change of members needs every vote too, so if the store is lost, make a new cluster.`
      )
    })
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
  } else if (!holdsShare) {
    print('This home holds no share. At its next start, the node asks the members how far they are.')
    print('If it is still a member, the others must then run dare members change --renew. Start it with:')
  } else {
    print('At its next start, the member asks the others how far they are, and fetches what it lacks.')
    print('It votes again once it is past every height at which it may have voted.')
    print('Until then it counts as down, and fewer than a third may be. Start it with:')
  }
  print(`  dare run --home ${shellWord(home)}`)
}
