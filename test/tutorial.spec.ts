import { type ChildProcess, execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect } from 'chai'
import { freePorts } from '../examples/node/test/members.js'
import { ROOT } from '../scripts/release/packages.js'

const page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8')

describe('the tutorial', () => {
  // Under node_modules, imports resolve as they would after the install.
  const cwd = join(ROOT, 'node_modules', `.tutorial-${process.pid}`)
  const members: ChildProcess[] = []
  const node = async (...args: string[]) => (await promisify(execFile)(process.execPath, args, { cwd })).stdout.trim()

  async function start(number: number) {
    const member = spawn(process.execPath, ['member.mjs', `member-${number}`], {
      cwd,
      stdio: ['ignore', 'pipe', 'inherit']
    })
    members[number] = member
    const [said] = await Promise.race([once(member.stdout, 'data'), once(member, 'exit')])
    expect(String(said)).to.equal(`Member ${number} is up\n`)
  }

  async function kill(member: ChildProcess) {
    if (member.kill('SIGKILL')) await once(member, 'exit')
  }

  after(async () => {
    await Promise.all(members.map(kill))
    rmSync(cwd, { recursive: true })
  })

  it('runs as printed, on free ports', async () => {
    const port = await freePorts(4)
    mkdirSync(cwd)
    for (const [, name, code] of page.matchAll(/^Save this as `(.+?)`[^]*?^```js\n([^]*?)^```$/gm)) {
      writeFileSync(join(cwd, name), code.replace('4200', String(port)))
    }
    const [first, ...later] = [...page.matchAll(/^node (buy\.mjs .*) # (.*)$/gm)]
    const buy = async ([, command, answer]: string[]) => expect(await node(...command.split(' '))).to.equal(answer)
    expect(later).to.have.length(2)

    await node('setup.mjs')
    await Promise.all([0, 1, 2, 3].map(start))
    await buy(first)
    await kill(members[0])
    for (const purchase of later) await buy(purchase)

    // The answer needs the vote of the member that came back.
    await kill(members[1])
    await Promise.all([start(0), buy(['', 'buy.mjs 7D Cy', '7D is sold to Bob'])])
  })
})
