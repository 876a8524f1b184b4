// Loads a private copy of the simulator whose core has had some text replaced. It copies the builds, so build first.
import { once } from 'node:events'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Worker } from 'node:worker_threads'
import type { Options, Result } from '../src/index.js'

/** In a file of core's build: this text, which must stand there exactly once, and what takes its place. */
export type Edit = [file: string, original: string, replacement: string]

const PACKAGES = fileURLToPath(new URL('../..', import.meta.url))

/** A worker has its own modules, and none of the test runner's loaders. */
const HUNTER = `
  import { parentPort, workerData } from 'node:worker_threads'
  import { simulate } from './node_modules/@dare-consensus/sim/dist/index.js'
  const { runs, checks } = workerData
  let result
  for (const options of runs) if (checks.includes((result = simulate(options)).failure?.check)) break
  parentPort.postMessage(result)
`

function install(root: string, edits: Edit[]) {
  const scope = join(root, 'mutant', 'node_modules', '@dare-consensus')
  mkdirSync(scope, { recursive: true })
  for (const name of ['core', 'sim']) {
    const filter = (path: string) => !/\.(map|ts)$/.test(path)
    cpSync(join(PACKAGES, name, 'dist'), join(scope, name, 'dist'), { recursive: true, filter })
    cpSync(join(PACKAGES, name, 'package.json'), join(scope, name, 'package.json'))
  }
  // Every other package is found one folder up.
  symlinkSync(join(PACKAGES, '..', 'node_modules'), join(root, 'node_modules'), 'junction')

  for (const [file, original, replacement] of edits) {
    const path = join(scope, 'core', 'dist', file)
    const parts = readFileSync(path, 'utf8').split(original)
    if (parts.length !== 2) throw new Error(`${file} has ${parts.length - 1} places with: ${original}`)
    writeFileSync(path, parts.join(replacement))
  }
  writeFileSync(join(root, 'mutant', 'hunter.mjs'), HUNTER)
}

/** The first of the runs in which one of `checks` fails, or else the last. */
export async function hunt(edits: Edit[], runs: Options[], checks: string[]): Promise<Result> {
  const root = mkdtempSync(join(tmpdir(), 'dare-mutant-'))
  try {
    install(root, edits)
    const worker = new Worker(join(root, 'mutant', 'hunter.mjs'), { workerData: { runs, checks }, execArgv: [] })
    return await new Promise((resolve, reject) => worker.once('message', resolve).once('error', reject))
  } finally {
    rmSync(root, { recursive: true, force: true })
  }
}

/** How the scene of one of a module's `RULES` fails, on a core with this edit. */
export async function failureWith(bug: string[], rules: URL, name: string) {
  const workerData = { bug, rules: rules.href, name }
  const [failure] = await once(
    new Worker(new URL('buggy.js', import.meta.url), { workerData, execArgv: [] }),
    'message'
  )
  return failure as { name: string; check?: string }
}
