// Changes of members on real processes. examples/node/test/change.spec.ts is the short form.
import { randomBytes } from 'node:crypto'
import { cpSync, existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { expect } from 'chai'
import {
  adding,
  approve,
  findSecrets,
  holdsOnly,
  initNewcomer,
  keyNames,
  peerIdOf,
  removing,
  reportOf,
  retired,
  seated,
  secretsIn
} from '../examples/node/test/changing.js'
import { scratchFolder } from '../examples/node/test/command.js'
import {
  editJson,
  freePorts,
  initMembers,
  initObserver,
  Member,
  readJsonFile,
  sha256,
  startAll,
  stopAll,
  until
} from '../examples/node/test/members.js'
import { verify } from './release/0.1.0/verifier.mjs'
import { FROZEN } from './release/frozen.js'
import { unpack } from './release/stores/archive.js'
import { HOMES } from './release/stores/ceremony.js'

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url))

async function logOf(member: Member, to: number) {
  const text = await (await fetch(`${member.url}/v1/log?from=1&to=${to}&follow`)).text()
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line))
}

/** Proposes through each of `members` in turn, whoever is in that list by then. */
function load(members: Member[]) {
  const acknowledged = []
  let running = true
  const lanes = [0, 1].map(async (turn) => {
    for (; running; await sleep(400)) {
      const value = randomBytes(turn % 8 === 0 ? 100_000 : 100)
      const response = await members[turn++ % members.length].post(value).catch(() => undefined)
      const answer = await response?.json().catch(() => undefined)
      if (answer?.height !== undefined) acknowledged.push({ height: answer.height, sha256: sha256(value) })
    }
  })
  const flows = async () => {
    const count = acknowledged.length
    await until('more decisions', () => acknowledged.length > count + 4)
  }
  return { acknowledged, flows, stop: () => ((running = false), Promise.all(lanes)) }
}

/** Puts copied homes on free ports, as an operator would: addresses are no part of a cluster's identity. */
async function relocate(homes: string[]) {
  const port = await freePorts(2 * homes.length)
  const address = (member: number) => `/ip4/127.0.0.1/tcp/${port + 2 * member}`
  const members = homes.map((home) => {
    const { member } = readJsonFile(join(home, 'key.json')).share
    editJson(join(home, 'cluster.json'), (json) => json.members.forEach((each, at) => (each.addresses = [address(at)])))
    editJson(join(home, 'config.json'), (json) =>
      Object.assign(json, { listen: [address(member)], api: { port: port + 2 * member + 1 } })
    )
    return { member, node: new Member(home, `http://127.0.0.1:${port + 2 * member + 1}`) }
  })
  return members.sort((a, b) => a.member - b.member).map(({ node }) => node)
}

describe('changing the members of real processes @long', function () {
  this.timeout(900_000)
  const { path } = scratchFolder()
  const started: Member[] = []
  afterEach(() => stopAll(started.splice(0)))

  async function recruit(folder: string, cluster: string, names: string, ...args: string[]) {
    const newcomers = await Promise.all(
      [...names].map((name) => initNewcomer(join(folder, `new-${name}`), cluster, ...args))
    )
    started.push(...newcomers)
    return newcomers
  }

  it('goes from 1 member to 4, to 7 and to 4 with no founder, under load, and replaces a dead one on the way', async () => {
    const folder = path('growing')
    const file = join(folder, 'cluster.json')
    const [founder] = await initMembers(folder, 1)
    started.push(founder)
    await founder.start()
    const live = [founder]
    const clients = load(live)
    const old = []
    try {
      const [a, b, c] = await recruit(folder, file, 'abc')
      await Promise.all([a.start(), b.start()])
      await until('its advice', async () => (await a.status()).summary.startsWith('This node waits to be admitted'))
      expect((await a.status()).summary).to.include(`--add ${a.address}`)
      expect(await a.status()).to.include({ role: 'joining', state: 'joining', member: null })
      // One newcomer is late, so the others hold their pieces for long enough to be read.
      const [{ plan }] = await approve([founder], adding([a, b, c]))
      expect(plan.warnings.join()).to.include('The window stays')
      await until('pieces', () => secretsIn([founder, a, b]).length === 4)
      old.push(...secretsIn([founder, a, b]))
      await until('its name', async () => (await reportOf(founder)).change.adopted.awaited.join() === c.peerId)
      await c.start()
      live.push(a, b, c)
      await seated(live, 1)
      await clients.flows()

      const [d, e, f] = await recruit(folder, file, 'def')
      await Promise.all([d.start(), e.start()])
      await Promise.all([
        approve([a], [...adding([d, e, f]), '--window', '4']),
        approve([b], [...adding([d, e, f]), '--window', '6'])
      ])
      await until('both plans', async () => (await reportOf(c)).change?.plans.length === 2)
      const { stdout } = await c.dare(['members'])
      expect(stdout.match(/^ {2}! .*/gm).sort()).to.eql(
        [4, 6].map((window) => `  ! changes window from 2 to ${window}`)
      )
      await approve([founder, c], [...adding([d, e, f]), '--window', '6'])
      await until('pieces', () =>
        [...live, d, e].every((each) => keyNames(each).filter((name) => /^piece.*json$/.test(name)).length === 4)
      )
      old.push(...secretsIn([...live, d, e]))
      await f.start()
      live.push(d, e, f)
      await seated(live, 2)
      await clients.flows()

      old.push(...secretsIn(live))
      live.splice(live.indexOf(d), 1)
      await d.stop('SIGKILL')
      const [g] = await recruit(folder, file, 'g')
      await g.start()
      await approve([founder, a, b, c, e], [...adding([g]), ...removing([d.peerId])], '--wait')
      live.push(g)
      await seated(live, 3)
      await clients.flows()

      await Promise.all(live.map((each) => holdsOnly(each, 3)))
      old.push(...secretsIn(live))
      const leavers = [founder, a, e]
      const [shrunk] = await approve(
        [founder, a, b, f, g],
        removing(await Promise.all(leavers.map(peerIdOf))),
        '--wait'
      )
      expect(shrunk.plan.warnings.join()).to.include('It will tolerate 1 fault')
      live.splice(0, Infinity, b, c, f, g)
      await seated(live, 4)
      await Promise.all(leavers.map(retired))
      await Promise.all(leavers.map((each) => each.stop()))
      await clients.flows()

      // The dead one comes back with one live address, learns that it is out, and erases its share.
      await d.start('--peer', g.address)
      await retired(d)
      await d.stop()
    } finally {
      await clients.stop()
    }
    const value = Buffer.from('the last value')
    const last = await live[3].propose(value)
    verify(readJsonFile(file), last.certificate, value)

    const [log, ...others] = await Promise.all(live.map((each) => logOf(each, last.height)))
    for (const other of others) expect(other).to.eql(log)
    expect(new Set(log.map((entry) => entry.sha256)).size).to.equal(log.length)
    expect(log.map(({ height, sha256 }) => ({ height, sha256 }))).to.include.deep.members(clients.acknowledged)

    await Promise.all(live.map((each) => holdsOnly(each, 4)))
    await Promise.all(live.map((each) => each.stop()))
    expect(old.filter(([, place]) => place.includes('piece-'))).to.have.length.of.at.least(27)
    expect(findSecrets(folder, old)).to.eql([])
    expect(findSecrets(folder, secretsIn(live))).to.have.length(4)
    for (const { job } of started) expect(job.stderr).not.to.include('faulty message')
  })

  const RELEASED = {
    'a dealer, in dare': (folder: string) => dealt('dare', folder),
    'a dealer, in stark': (folder: string) => dealt('stark', folder),
    'a ceremony that left its seeds'(folder: string) {
      const { seeds, homes } = readJsonFile(join(FROZEN, 'stores/ceremony.json'))
      unpack({ ...seeds, ...homes }, folder)
      return HOMES.map((name) => join(folder, name))
    }
  }
  function dealt(mode: string, folder: string) {
    cpSync(here(`formats/v1/${mode}`), folder, { recursive: true })
    return [0, 1, 2, 3].map((member) => join(folder, `node-${member}`))
  }

  for (const [name, copy] of Object.entries(RELEASED)) {
    it(`replaces a member in homes that 0.1.0 made with ${name}, after which a founder restarts and recovers`, async () => {
      const folder = path(name.replace(/\W+/g, '-'))
      const founders = await relocate(copy(folder))
      started.push(...founders)
      const seeds = founders.map(({ home }) => `${home}.ceremony.json`).filter(existsSync)
      const old = [...secretsIn(founders), ...seeds.map((file) => [readJsonFile(file).seed, file])]
      const file = founders[0].file('cluster.json')
      const [newcomer] = await recruit(folder, file, 'a')
      await Promise.all([startAll(founders), newcomer.start()])
      const [leaver, ...stayers] = founders
      await approve(stayers, [...adding([newcomer]), ...removing([await peerIdOf(leaver)])], '--wait')
      await Promise.all([seated([newcomer], 1), retired(leaver), ...stayers.map((each) => holdsOnly(each, 1))])

      const [patient] = stayers
      await Promise.all([leaver.stop(), patient.stop()])
      expect((await patient.dare(['check'])).stdout).to.include('The store is sound')
      rmSync(patient.file('data/db/CURRENT'))
      const [{ store, movedTo }] = (await patient.dare(['recover', '--json'])).json()
      expect([store, existsSync(movedTo)]).to.eql(['new', true])
      await patient.start()
      await seated([patient], 1)
      await until('its recovery', async () => (await patient.status()).state === 'healthy')
      // The newcomer's share and the recovered founder's are both needed now.
      await stayers[1].stop()
      const value = Buffer.from('after the change')
      verify(readJsonFile(file), (await newcomer.propose(value)).certificate, value)
      await stopAll(started)
      expect(old).to.have.length(name.includes('ceremony') ? 8 : 4)
      expect(findSecrets(folder, old)).to.eql([])
    })
  }

  it('replaces every founder of a machine that prunes, and a late replica needs only one live address', async () => {
    const folder = path('machine')
    const file = join(folder, 'cluster.json')
    const machine = ['--machine', here('chaos/machine/registers.mjs')]
    const pruning = [...machine, '--retain-heights', '8']
    const [founder] = await initMembers(folder, 1, ...machine)
    editJson(founder.file('config.json'), (json) => (json.retainHeights = 8))
    started.push(founder)
    await founder.start()
    const call = async (member: Member, route: string, body: unknown) =>
      (
        await fetch(`${member.url}/v1/${route}`, {
          method: 'POST',
          headers: member.authorization(),
          body: JSON.stringify(body)
        })
      ).json()
    let count = 0
    async function outrun(member: Member) {
      const { height } = await member.status()
      while ((await member.status()).firstHeight <= height + 1) {
        expect((await call(member, 'execute', { kind: 'add', key: 0, value: 1 })).result).to.equal(count++)
      }
    }
    await outrun(founder)

    const [a, b] = await recruit(folder, file, 'ab', ...pruning, '--observers', '--clients')
    await Promise.all([a.start(), b.start()])
    await approve([founder], [...adding([a, b]), ...removing([await peerIdOf(founder)])], '--wait')
    await Promise.all([seated([a, b], 1), retired(founder)])
    await founder.stop()
    expect(a.job.stderr).to.include('skipped pruned heights')
    await outrun(a)

    const [c] = await recruit(folder, file, 'c', ...pruning, '--peer', b.address)
    const replica = await initObserver(join(folder, 'replica'), file, ...pruning, '--peer', a.address)
    started.push(replica)
    await Promise.all([c.start(), replica.start()])
    await approve([a, b], adding([c]), '--wait')
    await seated([c], 2)
    expect((await call(c, 'execute', { kind: 'add', key: 0, value: 1 })).result).to.equal(count++)
    await until('the replica', async () => (await call(replica, 'query?stale', 0)).result === count)
    expect(await replica.status()).to.include({ role: 'observer', committee: 2, members: 3 })
  })

  it('moves a member, and gives a new share to one that has lost its own', async () => {
    const members = await initMembers(path('renewed'), 4)
    started.push(...members)
    await startAll(members)
    const [loser, ...others] = members
    const dry = await loser.dare(['members', 'change', '--renew', '--dry-run'])
    expect(dry.stdout).to.include('Nothing was approved. It has 0 of the 3')
    expect((await reportOf(loser)).change).to.equal(null)
    await approve(others, [], '--renew', '--wait')
    await holdsOnly(loser, 1)

    const peerId = await peerIdOf(loser)
    await loser.stop()
    rmSync(loser.file('keys'), { recursive: true })
    const address = `/ip4/127.0.0.1/tcp/${await freePorts(1)}`
    editJson(loser.file('config.json'), (json) => (json.listen = [address]))
    await loser.start()
    await loser.reaches('failing')
    expect((await loser.status()).summary)
      .to.include('no share in committee 1')
      .and.include('--renew')
    await approve(others, ['--move', `${address}/p2p/${peerId}`, '--committee', '1'], '--wait')
    await Promise.all([holdsOnly(loser, 2), loser.reaches('healthy')])
    expect((await reportOf(others[0])).members[0].addresses).to.eql([address])
    await others[0].stop()
    expect(await loser.propose('this needs its vote')).to.include({ peerId })
  })
})
