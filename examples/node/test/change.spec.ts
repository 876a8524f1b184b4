import { createHmac, randomBytes } from 'node:crypto'
import { copyFileSync, cpSync, existsSync, linkSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { expect } from 'chai'
import { differences } from '../src/api/differences.js'
import { Quota } from '../src/api/quota.js'
import { join } from '../src/commands/join.js'
import { homeKeyStore } from '../src/home/key-store.js'
import { readHome } from '../src/home/read.js'
import { printable } from '../src/output.js'
import { Roll } from '../src/roll.js'
import {
  approve,
  findSecrets,
  holdsOnly,
  initNewcomer,
  keyNames,
  peerIdOf,
  reportOf,
  retired,
  seated,
  secretsIn
} from './changing.js'
import { dare, scratchFolder } from './command.js'
import { background, expectRefusal, initMembers, type Member, readJsonFile, stopAll, until } from './members.js'

describe('changing the members from the command line', () => {
  const { path } = scratchFolder()
  let founder: Member
  let newcomer: Awaited<ReturnType<typeof initNewcomer>>
  let founding: ReturnType<typeof secretsIn>

  async function post(route: string, body: string, headers: object = founder.authorization()) {
    const response = await fetch(`${founder.url}/v1/members/${route}`, { method: 'POST', body, headers })
    return { status: response.status, ...(await response.json()) }
  }
  /** As docs/http.md describes it. */
  async function proved(body: string, identity = readJsonFile(founder.file('key.json')).identity) {
    const { challenge } = await post('plan', '{"renew":true}')
    const proof = createHmac('sha256', identity).update(`DARE approval v1 ${challenge} ${body}`).digest('hex')
    return { ...founder.authorization(), 'dare-challenge': challenge, 'dare-proof': proof }
  }

  before(async () => {
    ;[founder] = await initMembers(path('cluster'), 1, '--max-value', '1KiB', '--delta', '200')
    founding = secretsIn([founder])
    cpSync(founder.home, path('backup', 'home'), { recursive: true })
    ;[newcomer] = await Promise.all([
      initNewcomer(path('cluster', 'new'), path('cluster', 'cluster.json')),
      founder.start()
    ])
  })
  after(() => stopAll([founder, newcomer]))

  it('refuses a mistake before anything is approved', async () => {
    const [self, other] = [await peerIdOf(founder), newcomer.peerId]
    const mistakes: [object, number, RegExp][] = [
      [{ add: [`/ip4/127.0.0.1/tcp/9/p2p/${self}`] }, 422, /already member 0/],
      [{ add: [newcomer.address, newcomer.address] }, 422, /named twice/],
      [{ remove: [other] }, 422, /is not a member/],
      [{ remove: [self] }, 422, /leaves no member/],
      [{ add: ['/ip4/127.0.0.1/tcp/9'] }, 422, /must end in \/p2p\/ID/],
      [{ add: [`/ip4/0.0.0.0/tcp/9/p2p/${other}`] }, 422, /is for listening/],
      [{ add: [`/ip4/127.0.0.1/udp/9/quic-v1/p2p/${other}`] }, 422, /dare cannot use/],
      [{ renew: true, committee: 3 }, 422, /for committee 3/],
      [{ mode: 'stark' }, 400, /mode/],
      [{ add: newcomer.address }, 400, /field add/]
    ]
    for (const [wishes, status, message] of mistakes) {
      const body = JSON.stringify(wishes)
      for (const answer of [await post('plan', body), await post('approve', body, await proved(body))]) {
        expect(answer.status, body).to.equal(status)
        expect(answer.error.message).to.match(message)
      }
    }
    expect(await reportOf(founder)).to.include({ committee: 0, change: null })
  })

  it('takes no approval without the token, from a page, or from a program that has only the token', async () => {
    const body = '{"renew":true}'
    const { authorization, ...tokenless } = await proved(body)
    const used = await proved('{}')
    await post('approve', '{}', used)
    const attempts: [string, object, number][] = [
      [body, tokenless, 401],
      [body, { ...(await proved(body)), origin: 'http://127.0.0.1:1' }, 403],
      [body, { authorization }, 403],
      [body, await proved(body, founder.authorization().authorization.slice(7)), 403],
      [body, await proved('{"window":2}'), 403],
      ['{}', used, 403]
    ]
    for (const [sent, headers, status] of attempts)
      expect((await post('approve', sent, headers)).status).to.equal(status)
    expect(await reportOf(founder)).to.include({ committee: 0, change: null })
  })

  it('says that a plan was replaced, to an operator who waits for it', async () => {
    const waiting = background(['members', 'change', '--home', founder.home, '--add', newcomer.address, '--wait'])
    await until('the adoption', () => waiting.stdout.includes('is adopted'))
    await until('the wait', async () => (await founder.status()).change.waitsFor.includes(newcomer.peerId))
    // This one is held up by the newcomer too.
    const body = JSON.stringify({ add: [newcomer.address], deltaMs: 300 })
    expect(await post('approve', body, await proved(body))).to.include({ status: 200, approvals: 1, needed: 1 })
    expect(await waiting.code).to.equal(1)
    expect(waiting.stderr).to.match(/PlanReplacedError: Plan \w+ was replaced by plan/)
  })

  it('hands the cluster from its founder to a newcomer, with a larger value, and erases the old share', async () => {
    const { identity } = readJsonFile(founder.file('key.json'))
    const seed = randomBytes(32).toString('hex')
    writeFileSync(`${founder.home}.ceremony.json`, JSON.stringify({ version: 1, identity, seed }))
    mkdirSync(founder.file('.dare-draft-left'))
    copyFileSync(founder.file('key.json'), founder.file('.dare-draft-left/key.json'))
    // It shows the old file's bytes, even if another file takes its name.
    linkSync(founder.file('key.json'), path('cluster', 'link'))
    await until('a piece', () => keyNames(founder).some((name) => /^piece.*json$/.test(name)))
    const old = [...secretsIn([founder]), [seed, 'the seed']] as typeof founding
    const founderId = await peerIdOf(founder)
    const before = await founder.propose('before')

    const flags = ['--add', newcomer.address, '--remove', founderId, '--max-value', '2KiB']
    const [[result]] = await Promise.all([approve([founder], flags, '--wait'), newcomer.start()])
    expect(result).to.include({ approvals: 1, needed: 1, committee: 1 })
    await Promise.all([seated([newcomer], 1), retired(founder), holdsOnly(newcomer, 1)])
    expect(await founder.status()).to.include({ state: 'retired', role: 'retired', member: null })
    expect((await (await founder.post('late')).json()).error.message).to.include('is retired')
    const value = randomBytes(2048)
    const after = await newcomer.propose(value)
    const log = await (await fetch(`${newcomer.url}/v1/log`)).text()
    expect(
      log
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).peerId)
    ).to.eql([founderId, newcomer.peerId])
    expect([before.proposer, after.proposer]).to.eql([0, 0])
    writeFileSync(path('certificate'), JSON.stringify(after))
    const verified = await dare(
      ['verify', '-', '--cluster', founder.file('cluster.json'), '--certificate', path('certificate')],
      { input: value }
    )
    expect(verified.code, verified.stderr).to.equal(0)

    await Promise.all([founder.stop(), newcomer.stop()])
    // A lone member's share is the whole key, and so is its piece for a lone successor.
    expect(
      findSecrets(path('cluster'), old).filter((found) => !found.startsWith(newcomer.file('keys/share-1.json')))
    ).to.eql([])
    expect(findSecrets(path('backup'), founding)).to.have.length(1)
    expect(await readHome(founder.home)).to.include({ share: undefined, observes: false })
    // The committee of one is the newcomer's, whatever the cluster file says.
    expectRefusal(await newcomer.dare(['recover']), 2, /fewer than 4/)
  })

  it('finishes an erasure that a loss of power cut short', async () => {
    const home = path('backup', 'home')
    const { identity } = readJsonFile(`${home}/key.json`)
    writeFileSync(`${home}/.key.json.spare`, JSON.stringify({ version: 1, identity, keyStore: true }))
    writeFileSync(`${home}/key.json`, `torn ${founding[0][0]}`)
    expect([...(await homeKeyStore(await readHome(home)).readAll())]).to.eql([])
    expect(readJsonFile(`${home}/key.json`)).to.eql({ version: 1, identity, keyStore: true })
    expect(existsSync(`${home}/.key.json.spare`)).to.equal(false)
    expect(readFileSync(`${home}/key.json`, 'utf8')).not.to.include(founding[0][0])
  })

  it('makes no home for a newcomer that could not work', async () => {
    const good = {
      cluster: founder.file('cluster.json'),
      out: path('never'),
      address: ['/ip4/127.0.0.1/tcp/9'],
      apiPort: 10
    }
    const mistakes: [object, RegExp][] = [
      [{ address: ['nonsense'] }, /not a multiaddr/],
      [{ address: ['/ip4/127.0.0.1'] }, /needs a host and a port/],
      [{ address: ['/ip4/0.0.0.0/tcp/9'] }, /cannot be dialled/],
      [{ address: ['/ip4/127.0.0.1/udp/9'] }, /of no use/],
      [{ address: [newcomer.address] }, /names a peer/],
      [{ apiPort: 9 }, /has that port too/],
      [{ peer: ['/ip4/127.0.0.1/tcp/9'] }, /--peer takes/],
      [{ observers: ['x'] }, /not a peer id/],
      [{ clients: true }, /needs --machine/]
    ]
    for (const [mistake, message] of mistakes) {
      expect(String(await join({ ...good, ...mistake }).catch((error) => error)))
        .to.match(/^UsageError/)
        .and.match(message)
      expect(existsSync(good.out)).to.equal(false)
    }
  })
})

describe('what follows the committee', () => {
  it('tells apart plans that differ only in their order, or in a setting with no flag', () => {
    const [a, b] = ['a', 'b'].map((peerId) => ({ peerId, addresses: [] }))
    const now = { members: [a, b], settings: { groupSize: 1 } }
    expect(differences(now, now)).to.eql([])
    expect(differences(now, { members: [b, a], settings: { groupSize: 2 } })).to.eql([
      'makes member 1 member 0',
      'makes member 0 member 1',
      'changes groupSize from 1 to 2'
    ])
  })

  it("prints a faulty member's text on one short line", () => {
    expect(printable('a\u001b[2J\nPlan\u202e\u2028')).to.equal('a?[2J?Plan??')
    expect(printable('x'.repeat(60_000))).to.have.length.below(500)
  })

  it("grows the API's quota, and still lets out a value of a more generous committee", () => {
    const quota = new Quota({ downloadBytes: 10 })
    const release = quota.take('downloadBytes', 50)
    expect(() => quota.take('downloadBytes', 1)).to.throw('Too many bytes')
    quota.resize({ downloadBytes: 20 })
    quota.take('downloadBytes', 10)
    release()
    quota.take('downloadBytes', 10)
    expect(() => quota.take('downloadBytes', 1)).to.throw('Too many bytes')
  })

  it('lets mDNS report a newcomer, and makes room for it', () => {
    const limits = []
    const roll = new Roll(['founder']).service({
      connectionManager: { setMaxConnections: (count) => limits.push(count) }
    })
    roll.follow(() => ['a', 'b'])
    expect([roll.has('founder'), roll.has('b'), limits]).to.eql([false, true, [104]])
  })
})
