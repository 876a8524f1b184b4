// Bundles the coding thread into a TypeScript module that holds it as a string. So the service looks for no file at run
// time, and works inside an application's own bundle.
import { mkdirSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

/** The thread takes a few functions from each package's sources, and must not drag along the rest. */
const onlyWhatIsUsed = {
  name: 'only-what-is-used',
  setup({ onResolve, resolve }) {
    onResolve({ filter: /./ }, async ({ path, kind, resolveDir, pluginData }) => {
      if (pluginData === 'seen' || kind === 'entry-point') return undefined
      // Nothing is compiled yet, and one thread serves every runtime.
      const source = path
        .replace('#platform', `${process.cwd()}/../crypto/src/platform/portable.ts`)
        .replace(/^@dare-consensus\/(\w+)$/, `${process.cwd()}/../$1/src/index.ts`)
      return { ...(await resolve(source, { kind, resolveDir, pluginData: 'seen' })), sideEffects: false }
    })
  }
}

const { outputFiles, metafile } = await build({
  entryPoints: ['src/member/coding-thread.ts'],
  bundle: true,
  target: 'es2023',
  minify: true,
  write: false,
  metafile: true,
  plugins: [onlyWhatIsUsed],
  logLevel: 'error'
})

// Other people's code would need its licence shipped with it.
const [{ inputs }] = Object.values(metafile.outputs)
const foreign = Object.keys(inputs).filter((path) => path.includes('node_modules') && inputs[path].bytesInOutput > 0)
if (foreign.length > 0) throw new Error(`The coding thread must hold only this project's code, but has ${foreign}`)

mkdirSync('src/generated', { recursive: true })
writeFileSync(
  'src/generated/coding-thread.ts',
  `// Generated from src/member/coding-thread.ts by \`npm run generate\`. Do not edit.
export const codingThread: string = ${JSON.stringify(outputFiles[0].text)}
`
)
