import { loadBls } from '@dare-consensus/crypto'
import { clusterIdOf, parseCluster } from '@dare-consensus/service'
import { links } from '@dare-consensus/transport'
import { expect } from 'chai'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { conduct } from '../src/ceremony/conduct.js'
import { ensureIdentity } from '../src/ceremony/identity.js'
import { fromHex, MAX_MESSAGE_BYTES, PROTOCOL } from '../src/ceremony/messages.js'
import { formatLine } from '../src/ceremony/roster.js'
import { startHost } from '../src/host.js'
import { cheat } from './ceremony-cheat.js'
import { BIN, dare, scratchFolder } from './command.js'

async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

describe('dare ceremony', () => {
  const folder = scratchFolder()

  async function operators(name: string, n: number) {
    const cwd = folder.path(name)
    const path = (...names) => folder.path(name, ...names)
    const seats = []
    for (const [at, port] of (await freePorts(n)).entries()) {
      const { peerId } = await ensureIdentity(path(`h${at}`))
      seats.push({ peerId, host: at === 1 ? 'localhost' : '127.0.0.1', port })
    }
    const list = (file, members) => writeFileSync(path(file), members.map((at) => formatLine(seats[at])).join('\n'))
    list('all.txt', [...seats.keys()])
    const json = (...names) => JSON.parse(readFileSync(path(...names), 'utf8'))

    /** What the command does, in this process, since starting Node takes longer than a ceremony. */
    function join(at: number, file = 'all.txt', more = {}) {
      const controller = new AbortController()
      const options = { home: path(`h${at}`), mode: 'dare', rule: 'bytes', apiPort: 1, timeout: 60, ...more }
      let said = ''
      let over = false
      const operator = { signal: controller.signal, remark: (line) => (said += `${line}\n`), announce: () => undefined }
      const ended = conduct(path(file), options, operator)
        .catch((error) => error)
        .finally(() => (over = true))
      async function says(text: string) {
        while (!over && !said.includes(text)) await sleep(10)
        expect(said).to.include(text)
      }
      function interrupt() {
        controller.abort()
        return ended
      }
      return { ended, says, interrupt }
    }
    const left = () => readdirSync(cwd).filter((file) => !file.endsWith('.txt'))
    const homes = () => left().filter((file) => !file.endsWith('.ceremony.json'))
    return { cwd, seats, path, list, json, join, left, homes }
  }

  it('keeps one secret identity, and lets a lone member finish', async () => {
    const [port] = await freePorts(1)
    const cwd = folder.path('lone')
    mkdirSync(cwd)
    const identity = (...more) => dare(['ceremony', 'identity', '--home', 'h', ...more], { cwd })
    const roaming = await identity('--mdns', '--json')
    const [{ peerId, line }] = roaming.json()
    expect(line).to.equal(`dare1:${peerId}@mdns:4100`)
    const fixed = await identity('--host', '127.0.0.1', '--port', String(port))
    expect(fixed.stdout).to.equal(`dare1:${peerId}@127.0.0.1:${port}\n`)
    expect(statSync(`${cwd}/h.ceremony.json`).mode & 0o777).to.equal(0o600)

    writeFileSync(`${cwd}/members.txt`, fixed.stdout)
    const args = ['ceremony', 'run', 'members.txt', '--home', 'h', '--api-port', '1', '--mode', 'stark', '--json']
    const first = await dare(args, { cwd })
    expect(first.code, first.stderr).to.equal(0)
    expect(first.stderr).to.include('tolerate no fault')
    expect(readdirSync(cwd)).to.have.members(['h', 'members.txt'])

    const written = JSON.parse(readFileSync(`${cwd}/h/cluster.json`, 'utf8'))
    expect(first.json()[0].clusterId).to.equal(clusterIdOf(written))
    const plain = await dare(args.slice(0, -1), { cwd })
    expect(plain.stdout).to.include(`\n  ${clusterIdOf(written)}\n`)

    const announced = []
    const operator = { signal: AbortSignal.abort(), remark: () => undefined, announce: (each) => announced.push(each) }
    const again = (mode) =>
      conduct(`${cwd}/members.txt`, { home: `${cwd}/h`, mode, rule: 'bytes', timeout: 1 }, operator)
    await again('stark')
    expect(announced.map(({ groupKey }) => groupKey)).to.deep.equal([first.json()[0].groupKey])
    expect((await again('dare').catch((error) => error)).message).to.include('other members or settings')
    expect((await ensureIdentity(`${cwd}/h`).catch((error) => error)).message).to.include('never overwritten')
  })

  it('names an absent member, outlasts a restart, and makes four homes that can sign', async () => {
    const { cwd, seats, path, json, join, left, homes } = await operators('four', 4)
    const options = { maxValue: 2 ** 20, rule: 'payments', delta: 200 }
    const early = [0, 1].map((at) => join(at, 'all.txt', options))
    const flags = ['--max-value', '1MiB', '--rule', 'payments', '--delta', '200', '--api-port', '1', '--timeout', '60']
    const args = ['ceremony', 'run', 'all.txt', '--home', 'h2', ...flags]
    const child = spawn(process.execPath, [BIN, ...args], { cwd })
    let stderr = ''
    child.stderr.on('data', (chunk) => {
      if ((stderr += chunk).includes('Waiting') && !child.killed) child.kill('SIGINT')
    })
    expect(await once(child, 'close')).to.deep.equal([1, null])
    const absent = `${seats[3].peerId}) is unreachable at /ip4/127.0.0.1/tcp/${seats[3].port}`
    expect(stderr.split('AbsentMemberError')[1]).to.include(absent)
    expect(homes()).to.be.empty

    const [result, ...errors] = await Promise.all([
      dare(args, { cwd }),
      ...[...early, join(3, 'all.txt', options)].map(({ ended }) => ended)
    ])
    expect([result.code, ...errors], result.stderr).to.deep.equal([0, undefined, undefined, undefined])
    expect(left()).to.have.members(['h0', 'h1', 'h2', 'h3'])
    const cluster = parseCluster(json('h0', 'cluster.json'))
    expect([cluster.settings.maxValueBytes, cluster.rule.name]).to.deep.equal([2 ** 20, 'payments'])
    const bls = await loadBls()
    const message = new Uint8Array(32)
    const shares = [1, 2, 3].map((at) => {
      const { share } = json(`h${at}`, 'key.json')
      expect(json(`h${at}`, 'cluster.json')).to.deep.equal(cluster)
      expect(cluster.members[share.member].peerId).to.equal(seats[at].peerId)
      expect(statSync(path(`h${at}`, 'key.json')).mode & 0o777).to.equal(0o600)
      expect(JSON.stringify(result)).not.to.include(share.secret)
      return [share.member, bls.signer(fromHex(share.secret)).sign(message)]
    })
    const publicShares = cluster.members.map(({ publicShare }) => fromHex(publicShare))
    const group = bls.group({ groupKey: fromHex(cluster.groupKey), publicShares, threshold: 3 })
    expect(group.combine(message, new Map(shares))).to.have.property('signature')
  })

  it('tells both members how their lists and settings differ', async () => {
    const { seats, list, homes, join } = await operators('differ', 3)
    list('two.txt', [0, 1])
    const long = join(1, 'all.txt', { maxValue: 1024 })
    const first = await join(0, 'two.txt').ended
    expect(first.name).to.equal('CeremonyMismatchError')
    expect(first.message).to.include(`its list also has ${seats[2].peerId}`)
    expect(first.message).to.include('it has --max-value 1024, and this member 33554432')
    // It would stay a few seconds more, in case the third member turns up.
    expect((await long.interrupt()).message).to.include(`its list lacks ${seats[2].peerId}`)
    expect(homes()).to.be.empty
    expect((await join(2, 'two.txt').ended).message).to.include("lacks this member's own line")
  })

  it('gives both a hint when one member has left out the line of another', async () => {
    const { seats, list, join } = await operators('unlisted', 3)
    list('a.txt', [0, 1])
    list('b.txt', [0, 2])
    const [deaf, caller] = [join(0, 'b.txt'), join(1, 'a.txt')]
    await deaf.says(`${seats[1].peerId} called, and is not in this member's list`)
    await caller.says("Its list may lack this member's line")
    await Promise.all([deaf.interrupt(), caller.interrupt()])
    expect((await join(0, 'b.txt', { timeout: 0.1 }).ended).message)
      .to.include('timed out')
      .and.include(seats[2].peerId)
  })

  it('names a member that floods its link with rubbish', async () => {
    const { seats, path, join, homes } = await operators('rubbish', 2)
    const members = seats
      .map(({ peerId, port }) => ({ peerId, addresses: [`/ip4/127.0.0.1/tcp/${port}`] }))
      .sort((a, b) => (a.peerId < b.peerId ? -1 : 1))
    const rubbish = new Uint8Array(MAX_MESSAGE_BYTES).fill(0x5b)
    const service = links({ members, protocol: PROTOCOL, maxMessageBytes: MAX_MESSAGE_BYTES, onMessage() {} })
    const { privateKey } = await ensureIdentity(path('h1'))
    const host = await startHost({ privateKey, listen: [], members: [], mdns: false, services: { service } })
    const victim = join(0)
    try {
      const other = 1 - host.services.service.self
      for (let sent = 0; sent < 12; sent++) {
        await host.services.service.drained(other)
        host.services.service.send(other, rubbish)
      }
    } finally {
      await host.stop()
    }
    const error = await victim.interrupt()
    expect(error.name).to.equal('CheatingMemberError')
    expect(error.message).to.include(`${seats[1].peerId}) sent a malformed message`)
    expect(homes()).to.be.empty
  })

  it('is not split by a cheat that withholds its confirmation, and then deals other shares of the same key', async () => {
    const { seats, path, join, left, json } = await operators('split', 3)
    const turn = { list: path('all.txt'), home: path('h2') }
    const first = await cheat({ ...turn, withholdFrom: seats[1].peerId })
    const [early, late] = [join(0), join(1)]
    await early
      .says('All members confirmed')
      .finally(() => Promise.all([early.interrupt(), late.interrupt(), first.stop()]))
    const before = json('h0', 'cluster.json')

    const second = await cheat({ ...turn, skew: 1n })
    const [finished, victim] = [join(0), join(1)]
    const error = await finished.ended
    const [outcome] = await Promise.all([victim.interrupt(), second.stop()])
    expect(error?.message).to.include('other shares, so a member has changed its dealing')
    expect(outcome.name).to.equal('AbsentMemberError')
    expect(left()).to.have.members(['h0', 'h0.ceremony.json', 'h1.ceremony.json', 'h2.ceremony.json'])

    expect(await Promise.all([0, 1, 2].map((at) => join(at).ended))).to.deep.equal([undefined, undefined, undefined])
    for (const home of ['h0', 'h1', 'h2']) expect(json(home, 'cluster.json')).to.deep.equal(before)
  })

  it('keeps the seed of a member whose home has lost its share', async () => {
    const { path, join, left } = await operators('lost', 1)
    const seed = readFileSync(path('h0.ceremony.json'))
    expect(await join(0).ended).to.be.undefined
    writeFileSync(path('h0.ceremony.json'), seed)
    rmSync(path('h0', 'key.json'))
    expect((await join(0).ended)?.message).to.include('key.json')
    expect(left()).to.include('h0.ceremony.json')
  })

  it('refuses a largest value that its rule cannot prove', async () => {
    const { join, homes } = await operators('unprovable', 1)
    const error = await join(0, 'all.txt', { mode: 'stark', rule: 'payments', maxValue: 2 ** 25 + 1 }).ended
    expect(error?.message).to.include('can be proved only up to 33554432')
    expect(homes()).to.be.empty
  })

  it('gives the same key on a second run, after one member failed at the very end', async () => {
    const { path, json, join, left } = await operators('again', 2)
    const unlucky = join(1)
    await unlucky.says('This is member')
    mkdirSync(path('h1', 'in-the-way'), { recursive: true })
    const lucky = join(0)
    expect((await unlucky.ended).message).to.include('h1 is not empty')
    await lucky.says('All members confirmed')
    expect(await lucky.interrupt()).to.be.undefined
    await lucky.says('Warning: no word that member')
    const before = json('h0', 'key.json')
    rmSync(path('h1'), { recursive: true })

    // A member that changes its dealing cannot get the finished one to confirm another key.
    const saved = json('h1.ceremony.json')
    writeFileSync(path('h1.ceremony.json'), JSON.stringify({ ...saved, seed: '00'.repeat(32) }))
    const cheat = join(1)
    expect((await join(0).ended).message).to.include('another key')
    expect((await cheat.interrupt()).name).to.equal('AbsentMemberError')

    writeFileSync(path('h1.ceremony.json'), JSON.stringify(saved))
    expect(await Promise.all([join(0).ended, join(1).ended])).to.deep.equal([undefined, undefined])
    expect(json('h0', 'key.json')).to.deep.equal(before)
    expect(json('h1', 'cluster.json')).to.deep.equal(json('h0', 'cluster.json'))
    expect(left()).to.have.members(['h0', 'h1'])
  })
})
