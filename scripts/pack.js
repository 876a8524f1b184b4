// Packs every published package into a folder, for a project that cannot install from git. It prints the settings by
// which pnpm takes each of them from there, and not from the registry. docs/install.md shows its use.
import { execFileSync } from 'node:child_process'
import { mkdirSync } from 'node:fs'
import { join, relative, resolve, sep } from 'node:path'
import { PUBLISHED, ROOT } from './release/packages.js'

const [folder, ...rest] = process.argv.slice(2)
if (folder === undefined || folder.startsWith('-') || rest.length > 0) {
  console.error('Usage, in your own project: node path/to/the/clone/scripts/pack.js FOLDER')
  process.exit(2)
}
const destination = resolve(folder)
mkdirSync(destination, { recursive: true })
execFileSync(process.execPath, [join(ROOT, 'scripts/build.js')], { stdio: 'inherit' })

// On Windows npm needs a shell, so the user's path goes by the environment, where no shell reads it.
const workspaces = PUBLISHED.map((each) => `--workspace ${each.folder}`).join(' ')
const env = { ...process.env, npm_config_pack_destination: destination }
const packed = JSON.parse(execFileSync(`npm pack --json ${workspaces}`, { cwd: ROOT, env, shell: true }))

// The blank line ends a last line that has no newline, in the file to which this is appended.
console.log('\noverrides:')
for (const { name, filename } of Object.values(packed)) {
  const path = relative('.', join(destination, filename)).replaceAll(sep, '/')
  console.log(`  "${name}": ${JSON.stringify(`file:${path}`)}`)
}
console.log('allowBuilds:\n  classic-level: false # It ships its binaries.')
