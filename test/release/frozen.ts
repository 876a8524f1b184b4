import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))

/** What 0.1.0 wrote, and what was written against it. Nothing in this folder is ever edited. */
export const FROZEN = join(ROOT, 'test/release/0.1.0')

/** Gives `use` a folder of its own, and removes that afterwards. */
export async function inFolder<T>(use: (folder: string) => Promise<T>) {
  const folder = mkdtempSync(join(tmpdir(), 'dare-release-'))
  try {
    return await use(folder)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
