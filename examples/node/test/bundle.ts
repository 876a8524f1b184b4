// The built `dare` command as a bundle. Most of a start goes on finding and reading some 900 modules, and the tests
// start the command hundreds of times. Those of the release, of chaos and of the LAN run the files as shipped.
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { build, type Plugin } from 'esbuild'

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url))

/** Each module still finds the files that lie beside it. */
const keepAddresses: Plugin = {
  name: 'keep addresses',
  setup({ onLoad }) {
    onLoad({ filter: /[\\/](packages|examples)[\\/]\w+[\\/]dist[\\/].*\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(/\bimport\.meta\.url\b/g, JSON.stringify(pathToFileURL(path).href))
    }))
  }
}

/** Each process makes its own, so none is ever older than the build. */
export async function bundleCommand(): Promise<string> {
  // Under node_modules, what is left out of the bundle resolves.
  const cache = path('../../../node_modules/.cache')
  mkdirSync(cache, { recursive: true })
  const outdir = mkdtempSync(join(cache, 'dare-'))
  process.on('exit', () => rmSync(outdir, { recursive: true, force: true }))
  await build({
    entryPoints: [path('../bin/dare.js')],
    outdir,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    platform: 'node',
    format: 'esm',
    // Every module runs its top level, as it does when Node loads it.
    ignoreAnnotations: true,
    external: ['classic-level', 'fs-native-extensions', 'bls-eth-wasm', 'jsonc-parser'],
    banner: {
      js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);"
    },
    plugins: [keepAddresses],
    logLevel: 'error'
  })
  return join(outdir, 'dare.mjs')
}
