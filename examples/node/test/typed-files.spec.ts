import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { expect } from 'chai'
import { readHome } from '../src/home/read.js'
import { dare, scratchFolder } from './command.js'
import { editJson, initMembers, Member } from './members.js'

describe('files as people type them', () => {
  const { path } = scratchFolder()
  const names = ['cluster.json', 'config.json', 'key.json']
  let original: Member
  let copies = 0

  before(async () => {
    ;[original] = await initMembers(path('dealt'), 2, '--max-value', '8MiB', '--delta', '1100')
    editJson(original.file('config.json'), (json) => (json.api.names = ['zoe.example']))
  })

  function copy() {
    const member = new Member(path(`copy-${copies++}`), original.url)
    cpSync(original.home, member.home, { recursive: true })
    return member
  }
  const contents = async ({ home }: Member) => {
    const { cluster, config, share } = await readHome(home)
    return { cluster, config, share }
  }
  const pretty = (file) => JSON.stringify(JSON.parse(readFileSync(file, 'utf8')), undefined, 2)
  function withFields(fields: string) {
    const member = copy()
    writeFileSync(member.file('config.json'), pretty(member.file('config.json')).replace('{', `{ ${fields},`))
    return contents(member)
  }

  const typists = {
    comments: (text) => `// Zoë's "home"\n${text.replace(',\n', ", /* it's\n#1 */ # or so\n")} // the end`,
    'a comment from an old editor': (text) => Buffer.from(`// Zoë\n${text}`, 'latin1'),
    'trailing commas': (text) => text.replace(/(?<=[^,[{])\n(?= *[\]}])/g, ',\n'),
    'the fence of a code block': (text) => `\`\`\`json\n${text}\n\`\`\`\n`,
    'curly quotes': (text) => text.replace(/"([^"]*)"/g, '“$1”'),
    "Python's quotes and words": (text) =>
      text.replaceAll('"', "'").replace(/true/g, 'True').replace(/false/g, 'False'),
    'bare names': (text) => text.replace(/"(\w+)":/g, '$1:'),
    'numbers and flags in quotes': (text) => text.replace(/: (\d+|true|false)/g, ': "$1"'),
    units: (text) => text.replace('8388608', '"8 MiB"').replace(': 1100', ': "1.1s"'),
    'bare units': (text) => text.replace('8388608', '8MiB').replace(': 1100', ': 1100ms'),
    'grouped digits': (text) => text.replace('8388608', '"8,388,608"'),
    'one string for a list': (text) => text.replace(/\[\s*("[^"]*")\s*\]/g, '$1'),
    'HOST:PORT for an address': (text) => text.replace(/\/ip4\/([\d.]+)\/tcp\//g, '$1:'),
    'invisible characters': (text) => text.replaceAll('\n  ', '\n\u200b\u2009')
  }
  for (const [what, change] of Object.entries(typists)) {
    it(`read the same with ${what}`, async () => {
      const member = copy()
      const changed = names.filter((name) => {
        const text = pretty(member.file(name))
        writeFileSync(member.file(name), change(text))
        return change(text) !== text
      })
      expect(changed).to.include('cluster.json')
      expect(await contents(member)).to.eql(await contents(original))
    })
  }

  it('keep what is inside a string', async () => {
    const member = copy()
    const name = "a // b /* c */ # 'd' “e” True 8MiB f: ```"
    editJson(member.file('cluster.json'), (json) => (json.rule.name = name))
    expect((await contents(member)).cluster.rule?.name).to.equal(name)
  })

  const meanings = [
    ['"observers": true', '"observers": {}'],
    ['"observers": "yes"', '"observers": {}'],
    ['"observers": false, "retainHeights": "all", "pollMs": 7', '"pollMs": 7'],
    ['"observers": "off", "retainHeights": null, "pollMs": "2s"', '"pollMs": 2000'],
    ['"observers": { "bytesPerSecond": "8MiB" }', '"observers": { "bytesPerSecond": 8388608 }'],
    [
      '"observers": { "bytesPerSecond": "1MiB/s", "allow": "a" }',
      '"observers": { "bytesPerSecond": 1048576, "allow": ["a"] }'
    ]
  ]
  for (const [typed, clean] of meanings) {
    it(`take ${typed} for ${clean}`, async () => {
      const { config } = await withFields(typed)
      expect(config).to.eql({ ...(await contents(original)).config, ...JSON.parse(`{${clean}}`) })
    })
  }

  const doubts: [string, RegExp][] = [
    ['"observers": { "bytesPerSecond": "8MB" }', /field observers.bytesPerSecond: expected a size .*"8MiB", not "8MB"/],
    ['"observers": { "allow": null }', /field observers.allow: null could mean anyone or nobody/],
    ['"observers": 4', /field observers: expected object/],
    ['"retainHeights": "1.000"', /field retainHeights: expected number/],
    ["/* a\nb */ 'version': 1", /line 3: the field "version" is given twice/],
    ['/* open', /this is not JSON/]
  ]
  for (const [typed, message] of doubts) {
    it(`are refused by name with ${JSON.stringify(typed)}`, async () => {
      const error = await withFields(typed).catch((thrown) => thrown)
      expect(error.message).to.include('config.json').and.match(message)
    })
  }

  it("are refused by name when the API has the members' port", async () => {
    const member = copy()
    editJson(member.file('config.json'), (json) => json.api.port--)
    expect((await contents(member).catch((thrown) => thrown)).message).to.match(/api.port: listen has that port too/)
  })

  it('get a warning for an address with no port, and the member runs', async () => {
    const member = copy()
    editJson(member.file('cluster.json'), (json) => (json.members[1].addresses = ['/ip4/127.0.0.1']))
    await member.start()
    expect(await member.stop()).to.equal(0)
    const logs = member.job!.stderr.trim().split('\n')
    const warnings = logs.map((line) => JSON.parse(line)).filter(({ message }) => message === 'warning')
    expect(warnings).to.have.length(1)
    expect(warnings[0].detail).to.include('members[1].addresses: /ip4/127.0.0.1 has no port')
  })

  it('need no version in config.json', async () => {
    const member = copy()
    editJson(member.file('config.json'), (json) => delete json.version)
    expect(await contents(member)).to.eql(await contents(original))
  })

  it('are refused for the missing port in listen', async () => {
    for (const address of ['0.0.0.0', '/ip4/127.0.0.1', '[::]']) {
      const member = copy()
      editJson(member.file('config.json'), (json) => (json.listen = address))
      expect((await contents(member).catch((thrown) => thrown)).message).to.match(/listen\[0\].* has no port/)
    }
  })

  it('get a warning for each address that is neither TCP nor a WebSocket', async () => {
    const member = copy()
    const foreign = ['/ip4/127.0.0.1/udp/4104', '/ip4/127.0.0.1/tcp/4104/http']
    editJson(member.file('cluster.json'), ({ members }) => {
      members[1].addresses = [...foreign, '/dns/ann/tls/ws', `/dns/ann/tcp/4105/p2p/${members[1].peerId}`]
    })
    const { code, stderr } = await member.dare(['check'])
    expect(code).to.equal(0)
    expect(stderr).to.include('only plain TCP').and.not.include('/dns/ann')
    for (const address of foreign) expect(stderr).to.include(`${address} (member 1)`)
  })

  it('get a word from init on a member that the others cannot dial', async () => {
    const { code, stderr } = await dare(['init', '--nodes', '2', '--out', path('mixed'), '--hosts', 'ann,localhost'])
    expect(code).to.equal(0)
    expect(stderr).to.include('Member 1 is at localhost, which members on other machines cannot dial')
  })
})
