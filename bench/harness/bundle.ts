import { fileURLToPath } from 'node:url'
import { buildSync } from 'esbuild'

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url))

let built = false

/** The program of a benchmark's processes, as plain JavaScript: a loader would add to their memory and start-up time. */
export function nodeProgram(): string {
  if (!built) {
    buildSync({
      entryPoints: [path('../node/main.ts')],
      outdir: path('../dist'),
      bundle: true,
      splitting: true,
      packages: 'external',
      platform: 'node',
      format: 'esm'
    })
  }
  built = true
  return path('../dist/main.js')
}
