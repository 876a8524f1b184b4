import { once } from 'node:events'
import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { expect } from 'chai'
import { addToFolder, writeFolder } from '../src/home/durable.js'
import { readHome } from '../src/home/read.js'
import { dare, scratchFolder } from './command.js'
import { editJson, expectRefusal, initMembers, Member, readJsonFile } from './members.js'

const failure = (promise) =>
  promise.then(
    () => expect.fail('It passed'),
    (error) => error.message
  )

describe('dare init', () => {
  const { path } = scratchFolder()

  it('writes whole homes with closed secrets, prints none, and never overwrites them', async () => {
    const args = ['init', '--nodes', '4', '--out', path('a'), '--hosts', 'ann,192.0.2.1,[2001:db8::1],ann']
    const { code, stdout, stderr } = await dare([...args, '--base-port', '5000', '--delta', '70'])
    expect(code).to.equal(0)
    expect(stderr).to.include('This machine has seen every key')
    expect(stdout).to.include('dare run --home node-3')
    expect(readdirSync(path('a'))).to.eql(['cluster.json', 'node-0', 'node-1', 'node-2', 'node-3'])
    const cluster = readJsonFile(path('a', 'cluster.json'))
    expect(cluster.settings.deltaMs).to.equal(70)
    expect(cluster.members.flatMap(({ addresses }) => addresses)).to.eql([
      '/dns/ann/tcp/5000',
      '/ip4/192.0.2.1/tcp/5002',
      '/ip6/2001:db8::1/tcp/5004',
      '/dns/ann/tcp/5006'
    ])
    const home = await readHome(path('a', 'node-3'))
    expect(home.cluster).to.eql(cluster)
    expect(home.config).to.deep.include({ mdns: false, api: { host: '127.0.0.1', port: 5007, names: [] } })
    for (const secret of [home.paths.key, home.paths.token]) expect(statSync(secret).mode & 0o777).to.equal(0o600)
    expect(stdout + stderr)
      .not.to.include(home.share.secret)
      .and.not.include(home.token)

    expectRefusal(await dare(args), 1, /node-0 already exists, and keys are never overwritten/)
    expect((await readHome(path('a', 'node-3'))).share).to.eql(home.share)
    expect(readdirSync(path('a'))).to.have.length(5)
  })

  const refusals: [string[], RegExp][] = [
    [['--hosts', 'a,b'], /--hosts names 2, but --nodes is 3/],
    [['--hosts', 'a,b,c:4100'], /"c:4100" is not an IP address or a host name/],
    [['--hosts', 'a,b,10.0.0.256'], /"10.0.0.256" is not/],
    [['--hosts', 'a,b,224.0.0.1'], /"224.0.0.1" is no address to dial/],
    [['--base-port', '65531'], /ports up to 65536/]
  ]
  for (const [args, message] of refusals) {
    it(`refuses ${args.join(' ')}`, async () => {
      expectRefusal(await dare(['init', '--nodes', '3', '--out', path('never'), ...args]), 2, message)
      expect(readdirSync(path())).not.to.include('never')
    })
  }

  it('leaves nothing half-made', async () => {
    mkdirSync(path('half'))
    writeFileSync(path('half', 'taken'), 'theirs')
    const fill = async (draft) => {
      mkdirSync(join(draft, 'folder'))
      writeFileSync(join(draft, 'taken'), 'ours')
    }
    expect(await failure(addToFolder(path('half'), fill))).to.include('taken already exists')
    const crash = (draft) => fill(draft).then(() => Promise.reject(new Error('The disk is full')))
    expect(await failure(writeFolder(path('half', 'home'), crash))).to.equal('The disk is full')
    expect(readdirSync(path('half'))).to.eql(['taken'])
    expect(readFileSync(path('half', 'taken'), 'utf8')).to.equal('theirs')
  })
})

describe('a home that people have edited', () => {
  const { path } = scratchFolder()
  let members: Member[]
  let copies = 0
  before(async () => (members = await initMembers(path('dealt'), 2)))

  function copy() {
    const member = new Member(path(`copy-${copies++}`), members[0].url)
    cpSync(members[0].home, member.home, { recursive: true })
    return member
  }
  const rewrite = (file, change) => writeFileSync(file, change(readFileSync(file, 'utf8')))

  const editors = {
    'a byte-order mark': (text) => `\ufeff${text}`,
    CRLF: (text) => text.replaceAll('\n', '\r\n'),
    'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    'UTF-16, big-endian and unmarked': (text) => Buffer.from(text, 'utf16le').swap16(),
    'no-break spaces': (text) => text.replaceAll('  ', '\u00a0'),
    'spaces and capitals in hex': (text) =>
      text.replace(/\b[0-9a-f]{64,}\b/g, (hex) => ` ${hex.slice(0, 9)} ${hex.slice(9).toUpperCase()} `)
  }
  for (const [what, change] of Object.entries(editors)) {
    it(`reads the same with ${what}`, async () => {
      const member = copy()
      for (const name of ['cluster.json', 'config.json', 'key.json', 'api-token']) rewrite(member.file(name), change)
      const [edited, clean] = await Promise.all([readHome(member.home), readHome(members[0].home)])
      for (const part of ['cluster', 'config', 'share', 'token']) expect(edited[part]).to.eql(clean[part])
      expect(edited.privateKey.equals(clean.privateKey)).to.equal(true)
    })
  }

  const faults: [string, string, string | RegExp, string, RegExp][] = [
    ['a field twice', 'config.json', '"mdns"', '"mdns": true, "mdns"', /line \d+: the field "mdns" is given twice/],
    ['a misspelt field', 'config.json', '"mdns"', '"mDNS"', /mDNS/],
    ['a port in words', 'config.json', /"port": (\d+)/, '"port": "http"', /field api.port: expected number/],
    ['an address with no port', 'config.json', /\/ip4\/[^"]+/, '10.0.0.1', /field listen\[0\]: expected an address/],
    ['a later version', 'config.json', '"version": 1', '"version": 2', /version 2 is unknown/],
    ['two commas', 'cluster.json', /\n}/, ',,\n}', /line \d+: this is not JSON/],
    ['a short key', 'cluster.json', /("groupKey": ")./, '$1', /field groupKey: expected 96 hex digits/],
    ['a lost quote', 'key.json', '"secret": "', '"secret": ', /line \d+: this is not JSON/],
    ['a broken identity', 'key.json', /("identity": ")..../, '$1', /field identity/],
    ['a short token', 'api-token', /^./, '', /64 random hex digits/]
  ]
  for (const [what, name, from, to, message] of faults) {
    it(`names ${name} for ${what}, and quotes no secret`, async () => {
      const member = copy()
      rewrite(member.file(name), (text) => text.replace(from, to))
      const said = await failure(readHome(member.home))
      expect(said).to.include(member.file(name)).and.match(message)
      expect(said).not.to.match(/[0-9a-f]{10}/)
    })
  }

  it('says in one line that a share does not belong to the cluster', async () => {
    const [stranger] = await initMembers(path('other'), 2)
    const theirs = readJsonFile(stranger.file('key.json'))
    for (const part of [theirs, { share: theirs.share }]) {
      const member = copy()
      editJson(member.file('key.json'), (json) => Object.assign(json, part))
      expectRefusal(await member.dare(['run']), 1, /InvalidShareError: .*key.json does not belong to .*cluster.json/)
    }
  })

  it("says in one line that the members' port is in use", async () => {
    const port = Number(new URL(members[0].url).port) - 1
    const squatter = createServer().listen(port, '127.0.0.1')
    await once(squatter, 'listening')
    const result = await members[0].dare(['run']).finally(() => squatter.close())
    expectRefusal(result, 1, new RegExp(`127.0.0.1:${port}: the port is in use`))
  })

  it('names config.json for an observer that is no peer id', async () => {
    const member = copy()
    editJson(member.file('config.json'), (json) => (json.observers = { allow: ['ann'] }))
    expectRefusal(await member.dare(['run']), 1, /config.json: observers.allow holds (the string )?"ann"/)
  })

  it('says so, and exits with 1, if the store fails to close at a stop', async () => {
    // Stands in for a disk that fails from the moment of the signal.
    const fault = `import { ClassicLevel } from '${import.meta.resolve('classic-level')}'
      process.on('SIGTERM', () => (ClassicLevel.prototype.close = () => Promise.reject(new Error('The disk is gone'))))`
    const member = copy()
    member.nodeOptions = ['--import', `data:text/javascript,${encodeURIComponent(fault)}`]
    await member.start()
    expect(await member.stop()).to.equal(1)
    expect(member.job!.stderr).to.match(/dare: .*did not stop cleanly.*The disk is gone/)
  })

  it('says that a folder is not a home', async () => {
    expectRefusal(await dare(['status', '--home', path('dealt')]), 1, /dealt is not a home.*node-0/)
  })
})
