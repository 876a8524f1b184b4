// Empty projects in a temporary folder, in which a rehearsal acts as a stranger would.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export const scratch = mkdtempSync(join(tmpdir(), 'dare-release-'))

// `npm run` passes on settings that tie npm to this checkout.
export const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_reg)|^INIT_CWD/.test(name))
)

export const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe', timeout: 20 * 60_000 })

export const install = (cwd, ...args) =>
  run(cwd, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args)

export function project(name, npmrc = '') {
  console.log(name)
  const folder = join(scratch, name.replace(/\W+/g, '-'))
  mkdirSync(folder)
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }')
  writeFileSync(join(folder, '.npmrc'), npmrc)
  return folder
}

/** @param dare the words that run the command */
export function tryDemo(folder, bls, dare = ['npx', '--no', 'dare']) {
  for (const mode of ['dare', 'stark']) {
    const { nodesDecided, backends } = JSON.parse(run(folder, ...dare, 'demo', '--mode', mode, '--json'))
    assert.deepEqual([nodesDecided, backends.bls], [4, bls])
  }
}
