// Builds dist/dashboard, after the packages are compiled. The node serves these files, and the page needs no others.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

const { metafile } = await build({
  entryPoints: ['main.ts', 'style.css', 'index.html', 'icon.svg'].map((name) => `src/dashboard/${name}`),
  outdir: 'dist/dashboard',
  loader: { '.html': 'copy', '.svg': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2023',
  metafile: true,
  logLevel: 'warning'
})

// The bundle holds other people's code, so their licences go with it.
const folders = Object.values(metafile.outputs)
  .flatMap(({ inputs }) => Object.entries(inputs))
  .flatMap(
    ([path, { bytesInOutput }]) => (bytesInOutput > 0 && /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0]) || []
  )
const notices = [...new Set(folders)].sort().map((folder) => {
  const { name, version, license, author = '' } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const texts = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file))
  const heading = `${name} ${version}, under ${license}. ${author.name ?? author}`
  return [heading, ...texts.map((file) => readFileSync(join(folder, file), 'utf8'))].join('\n\n')
})
writeFileSync('dist/dashboard/NOTICES.txt', `${notices.join('\n\n----\n\n')}\n`)
