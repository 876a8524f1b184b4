import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { expect } from 'chai'
import { codeIn, ROOT } from '../scripts/release/packages.js'
import { FRAMES } from './docs/frames.js'

const run = promisify(execFile)
const inside = (folder: string) => readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`)
const PAGES = [
  'README.md',
  ...inside('docs').filter((path) => path.endsWith('.md')),
  ...['packages', 'examples'].flatMap(inside).map((folder) => `${folder}/README.md`)
]
/** Their programs take files or arguments. examples/node tests the first, and tutorial.spec.ts the second. */
const NEED_ARGUMENTS = ['docs/certificates.md', 'docs/tutorial.md']

describe('the docs', () => {
  // Under node_modules, imports resolve and no other tool looks.
  const folder = join(ROOT, 'node_modules', `.examples-${process.pid}`)
  const examples = PAGES.filter((page) => !NEED_ARGUMENTS.includes(page)).flatMap((page) => {
    const { programs, fragments } = codeIn(page)
    if (fragments.length > 0 && !(page in FRAMES)) throw new Error(`${page} has a fragment: frame it in docs/frames.ts`)
    const all = fragments.length > 0 ? [...programs, FRAMES[page](fragments)] : programs
    const name = (index: number) => `${page.replace(/\W/g, '-')}-${index}.${index < programs.length ? 'mjs' : 'mts'}`
    return all.map((code, index) => ({ page, code, file: name(index) }))
  })
  before(() => {
    mkdirSync(folder)
    for (const { file, code } of examples) writeFileSync(join(folder, file), code)
  })
  after(() => rmSync(folder, { recursive: true }))

  it('have examples that compile', async () => {
    const flags =
      '--ignoreConfig --checkJs --outDir out --strict false --module nodenext --types node --skipLibCheck'.split(' ')
    const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, ...examples.map(({ file }) => file)]
    const { stdout } = await run(process.execPath, tsc, { cwd: folder }).catch((error) => error)
    expect(stdout).to.equal('')
  })

  for (const { page, code, file } of examples) {
    it(`have an example in ${page} that prints what its comments say`, async () => {
      const { stdout } = await run(process.execPath, [join('out', file.replace(/mts$/, 'mjs'))], { cwd: folder })
      expect(stdout).to.not.equal('')
      for (const [, promised] of code.matchAll(/console\.log\(.*\) \/\/ (.*?)(?:….*|, and so on)?$/gm)) {
        expect(stdout).to.include(promised)
      }
    })
  }

  it('link only to files and headings that exist', () => {
    const anchor = (heading: string) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replace(/ /g, '-')
    const broken = PAGES.flatMap((page) =>
      [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)]
        .filter(([, path, heading]) => {
          const target = join(ROOT, path === '' ? page : join(dirname(page), path))
          if (!existsSync(target) || heading === undefined) return !existsSync(target)
          return ![...readFileSync(target, 'utf8').matchAll(/^#+ (.*)/gm)].some(([, text]) => anchor(text) === heading)
        })
        .map(([link]) => `${page}: ${link}`)
    )
    expect(broken).to.deep.equal([])
  })
})
