// Runs the command whose script DARE names, as a shell script would.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { until } from './common.mjs'

export const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'))
export const editJson = (path, fields) => writeFileSync(path, JSON.stringify({ ...readJson(path), ...fields }))

/** The JSON of each whole line. */
export const linesOf = (text) =>
  String(text)
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line))

/** @param words none of them holds a space */
export function launch(words, input = '') {
  const child = spawn(process.execPath, [process.env.DARE, ...words.split(' ')])
  const [out, errors] = [[], []]
  child.stdout.on('data', (chunk) => out.push(chunk))
  child.stderr.on('data', (chunk) => errors.push(chunk))
  child.stdin.on('error', () => {}).end(input)
  const ended = once(child, 'close').then(([code]) => ({
    code,
    stdout: Buffer.concat(out),
    stderr: `dare ${words}: ${Buffer.concat(errors)}`
  }))
  return { child, ended, lines: () => linesOf(Buffer.concat(out)) }
}

/** Runs a command to its end, which must be with this exit code, and gives its standard output. */
export async function exits(code, words, input) {
  const result = await launch(words, input).ended
  assert.equal(result.code, code, result.stderr)
  return result.stdout
}

export const json = async (words, input) => linesOf(await exits(0, `${words} --json`, input))

/** Starts a command that goes on until it is stopped, or the test ends. Waits for its first line. */
export async function keep(t, words) {
  const { child, ended, lines } = launch(`${words} --json`)
  const stop = (signal) => (child.kill(signal), ended)
  t.after(() => stop('SIGKILL'))
  let result
  void ended.then((each) => (result = each))
  await until(() => lines().length > 0 || assert.equal(result, undefined, result?.stderr))
  return { lines, stop }
}
