import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { packageFolder } from './source-hash.js'

export const crateFolder = join(packageFolder, 'crate')

export function fail(message) {
  console.error(message)
  process.exit(1)
}

/** Runs a command in the crate's folder, and exits if it fails. */
export function run(command, args, env = {}) {
  const options = { cwd: crateFolder, stdio: 'inherit', env: { ...process.env, ...env } }
  const { status, error } = spawnSync(command, args, options)
  if (status !== 0) fail(`Failed: ${command} ${args.join(' ')}${error ? ` (${error.message})` : ''}`)
}

/** What a command prints, or undefined if it is missing or fails. */
export function ask(command, args) {
  const { status, stdout } = spawnSync(command, args, { cwd: crateFolder, encoding: 'utf8', maxBuffer: 2 ** 26 })
  return status === 0 ? stdout.trim() : undefined
}
