// Loads a private copy of the voting code from its source, with some text replaced if a bug is to be planted.
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { compileFunction } from 'node:vm'
import { build, type Plugin } from 'esbuild'

/** In a file of core's source: this text, which must stand there exactly once, and what takes its place. */
export type Edit = [file: string, original: string, replacement: string]

export type Core = typeof import('../../src/opening/first-view.js') &
  typeof import('../../src/agreement/voter.js') &
  typeof import('../../src/runtime/context.js') &
  typeof import('../../src/runtime/height-store.js') &
  typeof import('../../src/runtime/runtime.js') &
  typeof import('../../src/storage/records.js')

const SOURCE = fileURLToPath(new URL('../../src', import.meta.url))
const MODULES = [
  'opening/first-view',
  'agreement/voter',
  'runtime/context',
  'runtime/height-store',
  'runtime/runtime',
  'storage/records'
]

export async function privateCopy(edits: Edit[]): Promise<Core> {
  const edited = new Map<string, string>()
  const read = (path: string) => edited.get(path) ?? readFileSync(path, 'utf8')
  for (const [file, original, replacement] of edits) {
    const parts = read(join(SOURCE, file)).split(original)
    if (parts.length !== 2) throw new Error(`${file} has ${parts.length - 1} places with: ${original}`)
    edited.set(join(SOURCE, file), parts.join(replacement))
  }
  const plugin: Plugin = {
    name: 'edits',
    // The one change to every copy: `#field` becomes `$field`, so that a machine's memory can be copied and compared.
    setup: (bundler) =>
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({ contents: read(path).replaceAll('#', '$'), loader: 'ts' }))
  }
  const { outputFiles } = await build({
    stdin: { contents: MODULES.map((name) => `export * from './${name}.js'`).join('\n'), resolveDir: SOURCE },
    plugins: [plugin],
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node'
  })
  const module = { exports: {} }
  compileFunction(outputFiles[0].text, ['module', 'require'])(module, createRequire(import.meta.url))
  return module.exports as Core
}
