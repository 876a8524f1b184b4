import { checkStore, type StoreCheck } from '@dare-consensus/service'
import { homeKeyStore } from '../home/key-store.js'
import { type Home, readHome } from '../home/read.js'
import { homeStore, withRemedy } from '../home/store.js'
import { formatSize, print, printJson } from '../output.js'
import { showProgress } from '../progress.js'
import type { HomeOptions } from './member.js'

export function checkHomeStore(home: string, { cluster }: Home): Promise<StoreCheck> {
  let line = ''
  const endProgress = showProgress(() => line)
  return checkStore(cluster, homeStore(home), {
    onProgress: ({ height, lastHeight, bytes }) =>
      void (line = `Checked height ${height} of ${lastHeight}, ${formatSize(bytes)}`)
  }).finally(endProgress)
}

export async function check({ home, json }: HomeOptions): Promise<void> {
  const files = await readHome(home)
  const found = await checkHomeStore(home, files).catch((error: unknown) => {
    throw withRemedy(error, home)
  })
  // Only now is it known that the node is stopped.
  await homeKeyStore(files)?.readAll()
  const { firstHeight, height, values, bytes } = found
  if (json) printJson(found)
  else if (height === 0) print('The store is sound, and holds no height yet.')
  else print(`The store is sound. Heights: ${firstHeight} to ${height}. Values: ${values}, of ${formatSize(bytes)}.`)
}
