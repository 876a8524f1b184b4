// Runs the built `dare` command, as a user would.
import { spawn } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { bundleCommand } from './bundle.js'

export const BIN = fileURLToPath(new URL('../bin/dare.js', import.meta.url))

/** Starts sooner. With UNBUNDLED=1, every test runs the files as shipped. */
export const QUICK_BIN = process.env.UNBUNDLED === '1' ? BIN : await bundleCommand()

export async function dare(args: string[], { input = '' as string | Uint8Array, cwd = process.cwd() } = {}) {
  const child = spawn(process.execPath, [QUICK_BIN, ...args], { cwd })
  let stdout = ''
  let stderr = ''
  child.stdout.on('data', (chunk) => (stdout += chunk))
  child.stderr.on('data', (chunk) => (stderr += chunk))
  child.stdin.on('error', () => undefined).end(input)
  const code = await new Promise((resolve) => child.on('close', resolve))
  const json = () =>
    stdout
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line))
  return { code, stdout, stderr, json }
}

/** A folder that is removed after the enclosing suite. */
export function scratchFolder() {
  const folder = { path: (...names: string[]) => join(root, ...names) }
  let root = ''
  before(() => void (root = mkdtempSync(join(tmpdir(), 'dare-'))))
  after(() => rmSync(root, { recursive: true, force: true }))
  return folder
}
