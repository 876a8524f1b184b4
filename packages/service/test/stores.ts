// Level stores for tests, and rivals for them.
import { execFile } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { levelStore } from '@dare-consensus/service'
import { onCleanup, temporaryFolder } from './cluster.js'

export const changes = (records) => new Map(Object.entries(records))

export async function opened(path = join(temporaryFolder(), 'store'), init?) {
  const store = levelStore(path, init)
  await store.open()
  onCleanup(() => store.close())
  return { store, path }
}

/** Each argument is written in an opening of its own, so all but the last end up in tables. */
export async function written(...openings) {
  const path = join(temporaryFolder(), 'store')
  for (const records of openings) {
    const { store } = await opened(path)
    await store.write(changes(records))
    await store.close()
  }
  return path
}

export const filesUnder = (path) =>
  readdirSync(path, { recursive: true })
    .map(String)
    .filter((name) => statSync(join(path, name), { throwIfNoEntry: false })?.isFile())

/** The module itself, since the whole service takes a new process far longer to load. */
export const LEVEL_MODULE = new URL('../dist/store/level/level.js', import.meta.url).href

export async function runScript(script: string, ...args: string[]) {
  const command = ['--input-type=module', '--eval', script, ...args]
  return (await promisify(execFile)(process.execPath, command, { cwd: import.meta.dirname })).stdout.trim()
}

export const OPEN_SCRIPT = `import { levelStore } from '${LEVEL_MODULE}'
  await levelStore(process.argv[1]).open().then(() => console.log('opened'), (error) => console.log(error.name))`

export const openInAnotherProcess = (path) => runScript(OPEN_SCRIPT, path)

/** Replaces a property until the test ends. */
export function replace(object, name: string, value) {
  const original = Object.getOwnPropertyDescriptor(object, name)
  Object.defineProperty(object, name, { value, configurable: true, writable: true })
  const restore = () => void (original ? Object.defineProperty(object, name, original) : delete object[name])
  onCleanup(restore)
  return restore
}
