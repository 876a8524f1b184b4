import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))

export const manifestOf = (folder) => JSON.parse(readFileSync(join(ROOT, folder, 'package.json'), 'utf8'))

/** The workspaces that go to npm. */
export const PUBLISHED = ['packages', 'examples']
  .flatMap((parent) => readdirSync(join(ROOT, parent)).map((name) => `${parent}/${name}`))
  .map((folder) => ({ folder, manifest: manifestOf(folder) }))
  .filter(({ manifest }) => manifest.private !== true)

/** The code in a Markdown file. A block is a whole program if it has an import, and a fragment otherwise. */
export function codeIn(file) {
  const text = readFileSync(join(ROOT, file), 'utf8')
  const blocks = Array.from(text.matchAll(/^```(?:js|ts)\n([^]*?)^```$/gm), ([, code]) => code)
  const programs = blocks.filter((code) => /^import /m.test(code))
  return { programs, fragments: blocks.filter((code) => !programs.includes(code)) }
}

/** The first block of shell commands under a heading of a Markdown file. */
export function commandsIn(file, heading) {
  const text = readFileSync(join(ROOT, file), 'utf8')
  return RegExp(`^#+ ${heading}\\n[^]*?^\`\`\`sh\\n([^]*?)^\`\`\`$`, 'm').exec(text)[1]
}
