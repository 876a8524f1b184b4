import { randomBytes } from 'node:crypto'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { payments } from '@dare-consensus/stark/rules'
import { expect } from 'chai'
import { dare, scratchFolder } from './command.js'
import {
  background,
  editJson,
  expectRefusal,
  initMembers,
  type Member,
  readJsonFile,
  sha256,
  startAll,
  stopAll,
  until
} from './members.js'
import { outsider } from './outsider.js'

describe('a cluster of dare run', () => {
  const { path } = scratchFolder()
  const value = randomBytes(2 * 2 ** 20)
  let members: Member[]
  let height: number

  before(async () => {
    const hosts = 'localhost, 127.0.0.1,LOCALHOST,localhost'
    members = await initMembers(path('a'), 4, '--hosts', hosts, '--max-value', '2MiB', '--delta', '200')
    writeFileSync(path('value'), value)
  })
  after(() => stopAll(members))

  it('says that a node is not running, and how to start it', async () => {
    for (const args of [['status'], ['log'], ['get', '1'], ['propose', path('value')]]) {
      expectRefusal(await members[0].dare(args), 3, /not running at http.* dare run --home .*node-0/)
    }
  })

  it('explains a stall, in status and in a proposal that times out', async () => {
    await Promise.all([members[3].start(), members[0].start()])
    await until('a link', async () => (await members[0].status()).connected === 2)
    const stall =
      /2 of the 3 members needed are connected; member 1 is unreachable at \/ip4\/127.0.0.1\/tcp\/\d+; member 2/
    expect((await members[0].dare(['status'])).stdout).to.match(stall)
    expect((await fetch(`${members[0].url}/health`)).status).to.equal(503)
    const { code, stderr } = await members[0].dare(['propose', '-', '--timeout', '3'], { input: 'early' })
    expect(code).to.equal(4)
    expect(stderr).to.match(stall).and.include('may still be decided')
  })

  it('links up by host name, in any order, and decides what was waiting', async () => {
    const waiting = background(['propose', path('value'), '--home', members[3].home, '--json'])
    await until('a word on the wait', () => waiting.stderr.includes('Waiting: 2 of the 3'))
    await startAll(members.slice(1, 3))
    expect(await waiting.code).to.equal(0)
    const result = JSON.parse(waiting.stdout)
    expect(result).to.include({ file: path('value'), bytes: value.length, sha256: sha256(value), proposer: 3 })
    height = result.height
    const [status] = (await members[1].dare(['status', '--json'])).json()
    expect(status).to.include({ members: 4, connected: 4, quorum: 3 })
    expect(status.bytesSent).to.be.above(0)
  })

  describe('a fetched file', () => {
    const files = (changed = {}) => ({
      value: path('copy'),
      cluster: path('a', 'cluster.json'),
      certificate: path('cert'),
      ...changed
    })
    const verify = ({ value, cluster, certificate }) =>
      dare(['verify', value, '--cluster', cluster, '--certificate', certificate, '--json'])
    const edited = (name, edit) => {
      editJson(files()[name], edit, path('edited'))
      return { [name]: path('edited') }
    }

    it('comes from another member, and both verifiers accept it', async () => {
      const got = await members[1].dare(['get', `${height}`, '--out', path('copy'), '--certificate', path('cert')])
      expect(got.code, got.stderr).to.equal(0)
      expect(readFileSync(path('copy')).equals(value)).to.equal(true)
      expect((await verify(files())).json()[0]).to.include({ valid: true, height, proposer: 3, sha256: sha256(value) })
      expect(outsider(path('copy'), files().cluster, path('cert')).stdout).to.include(`Valid: height ${height}`)
    })

    const forgeries = {
      byte() {
        writeFileSync(path('edited'), Buffer.concat([value.subarray(0, -1), Buffer.of(value.at(-1)! ^ 1)]))
        return { value: path('edited') }
      },
      height: () => edited('certificate', (json) => json.height++),
      proposer: () => edited('certificate', (json) => json.proposer--),
      cluster: () => edited('cluster', (json) => json.epoch++),
      // The other square root: still a point of the group.
      signature: () =>
        edited('certificate', (json) => {
          json.signature = (parseInt(json.signature[0], 16) ^ 2).toString(16) + json.signature.slice(1)
        })
    }
    for (const [what, forge] of Object.entries(forgeries)) {
      it(`is refused by both with a changed ${what}`, async () => {
        const forged = files(forge())
        expectRefusal(await verify(forged), 5, /InvalidCertificateError/)
        expect(outsider(forged.value, forged.cluster, forged.certificate).stderr).to.include('AssertionError')
      })
    }
  })

  it('proposes many files at once, goes on past bad ones, and lists them the same everywhere', async () => {
    const texts = ['', ...Array.from({ length: 20 }, (_, index) => `file ${index}`)]
    const files = texts.map((text, index) => (writeFileSync(path(`f${index}`), text), path(`f${index}`)))
    writeFileSync(path('huge'), Buffer.alloc(2 * 2 ** 20 + 1))
    const follower = background(['log', '--follow', '--from', `${height + 1}`, '--json', '--home', members[2].home])
    const { code, stderr, json } = await members[0].dare(['propose', path('absent'), path('huge'), ...files, '--json'])
    expect(code).to.equal(1)
    expect(stderr)
      .to.match(/Cannot read .*absent/)
      .and.match(/huge is over the limit of 2 MiB/)
    const results = json().sort((a, b) => a.height - b.height)
    expect(results.map((each) => each.sha256)).to.have.members(texts.map(sha256))

    await until('the follower', () => follower.stdout.includes(results.at(-1).sha256))
    follower.child.kill('SIGINT')
    expect(await follower.code).to.equal(0)
    const listed = await members[0].dare(['log', '--from', `${height + 1}`, '--json'])
    expect(follower.stdout).to.equal(listed.stdout)
    expect(listed.json()).to.include.deep.members(
      results.map(({ height, proposer, peerId, bytes, sha256 }) => ({ height, proposer, peerId, bytes, sha256 }))
    )
    const last = results.at(-1)
    expect((await members[2].dare(['get', `${last.height}`])).stdout).to.equal(readFileSync(last.file, 'utf8'))
  })

  it('writes nothing for a height that is not decided, and never over a key', async () => {
    const late = await members[0].dare(['get', '9999', '--wait', '0', '--out', path('none')])
    expectRefusal(late, 1, /NotDecidedError: Height 9999 is not decided here/)
    expect(existsSync(path('none'))).to.equal(false)
    expectRefusal(await members[0].dare(['get', '1', '--out', members[0].file('key.json')]), 2, /never overwritten/)
  })

  it('refuses a second start, and notices another node on its port', async () => {
    expectRefusal(await members[0].dare(['run']), 1, /Cannot listen on 127.0.0.1:\d+: the port is in use/)
    const [other] = await initMembers(path('b'), 1)
    editJson(other.file('config.json'), (json) => (json.api = readJsonFile(members[0].file('config.json')).api))
    expectRefusal(await other.dare(['log']), 3, /is not the node of .*Another program has the port/)
  })

  it('stops cleanly under a follower, logs no secret, and catches up after a restart', async () => {
    const follower = background(['log', '--follow', '--home', members[3].home])
    await until('the follower', () => follower.stdout.includes(sha256(value)))
    expect(await members[3].stop('SIGINT')).to.equal(0)
    expect(await follower.code).to.equal(3)
    const { stdout, stderr } = members[3].job!
    const logs = stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
    expect(logs.at(-1)).to.include({ level: 'info', message: 'stopping' })
    // This member began with no quorum, for as long as the tests of a stall took.
    const others = logs.filter(({ message }) => message !== 'NoQuorumError')
    expect(others.filter(({ level }) => level === 'debug' || level === 'error')).to.eql([])
    const { identity, share } = readJsonFile(members[3].file('key.json'))
    for (const secret of [identity, share.secret, members[3].authorization().authorization.slice(-64)]) {
      expect(stdout + stderr).not.to.include(secret)
    }

    const missed = await members[0].propose('while one was away')
    await members[3].start()
    expect((await members[3].dare(['get', `${missed.height}`, '--wait', '60'])).stdout).to.equal('while one was away')
  })
})

describe('a cluster in mode stark', () => {
  const { path } = scratchFolder()
  let members: Member[]
  before(async () => {
    members = await initMembers(path(), 4, '--mode', 'stark', '--rule', 'payments', '--max-value', '64KiB')
    await startAll(members)
  })
  after(() => stopAll(members))

  it('decides a valid value, whose certificate the documented verifier accepts', async () => {
    const { height } = await members[1].propose(
      payments.encode([{ id: 1, from: 2, to: 3, amount: 4, memo: new Uint8Array(110) }])
    )
    const got = await members[2].dare([
      'get',
      `${height}`,
      '--wait',
      '60',
      '--out',
      path('v'),
      '--certificate',
      path('c')
    ])
    expect(got.code, got.stderr).to.equal(0)
    expect(outsider(path('v'), path('cluster.json'), path('c')).stdout).to.include('proposed by member 1')
  })

  it('refuses a value that breaks the rule, names the file, and stops cleanly', async () => {
    writeFileSync(path('bad'), 'no payment')
    expectRefusal(await members[0].dare(['propose', path('bad')]), 1, /InvalidValueError: .*bad: /)
    expect(await Promise.all(members.map((member) => member.stop()))).to.eql([0, 0, 0, 0])
  })
})
