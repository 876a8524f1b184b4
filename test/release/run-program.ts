// Runs a frozen program as its author would: in a project of its own, in a plain Node, with the packages installed.
// RELEASE names a built checkout to take them from, in the place of this one.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdirSync, symlinkSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect } from 'chai'
import { FROZEN, inFolder, ROOT } from './frozen.js'
import { freePorts } from './ports.js'

const CHECKOUT = resolve(process.env.RELEASE ?? ROOT)

/** The programs set no time limits. This one is below mocha's, so that a program that hangs shows how far it came. */
const LIMIT_MS = 280_000

/** It leads a process group, so that the members that it starts end with it. */
async function node(args: string[], cwd: string, env = {}) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, ...env }, detached: true, stdio: 'pipe' })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk))
  const end = () => process.kill(-child.pid!, 'SIGKILL')
  const timer = setTimeout(end, LIMIT_MS)
  process.once('exit', end)
  const [code] = await once(child, 'close')
  process.off('exit', end)
  clearTimeout(timer)
  if (code !== 0) expect.fail(`node ${args.join(' ')} ${code === null ? 'was ended' : 'failed'}:\n${output}`)
  return output
}

function inProject<T>(use: (project: string) => Promise<T>) {
  return inFolder((project) => {
    for (const name of ['programs', 'verifier.mjs'])
      cpSync(join(FROZEN, name), join(project, name), { recursive: true })
    symlinkSync(join(CHECKOUT, 'node_modules'), join(project, 'node_modules'), 'junction')
    return use(project)
  })
}

/** @param tests how many the program holds, all of which must run and pass */
export function runProgram(name: string, tests: number) {
  return inProject(async (project) => {
    const env = { FIRST_PORT: String(await freePorts(64)), DARE: join(CHECKOUT, 'examples/node/bin/dare.js') }
    mkdirSync(join(project, 'work'))
    const output = await node(['--test-reporter=tap', `../programs/${name}.mjs`], join(project, 'work'), env)
    expect(output).to.include(`\n# pass ${tests}\n`)
  })
}

export function compileProgram(name: string) {
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node'.split(' ')
  return inProject((project) => node(['node_modules/typescript/bin/tsc', ...flags, `programs/${name}.mts`], project))
}
