// Homes and stores on volumes of their own. Each command runs in a new mount namespace, where a plain folder is mounted.
import { spawnSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { levelStore } from '@dare-consensus/service'
import { expect } from 'chai'
import { BIN, scratchFolder } from './command.js'
import { freePorts, initMembers, Member } from './members.js'

const UNSHARE = ['--map-root-user', '--mount']
const HOME = ['api-token', 'cluster.json', 'config.json', 'data', 'key.json']
const STORE = ['commits', 'db', 'pending', 'values']

/** Loaded ahead of the command. `body` replaces `rename`, and has `from`, `to` and the real one. */
const withRename = (body: string) => [
  '--import',
  `data:text/javascript,import fs from 'node:fs/promises'; import { syncBuiltinESMExports } from 'node:module';
  const { rename } = fs; fs.rename = async (from, to) => { ${body} }; syncBuiltinESMExports()`
]
const dieBefore = (target: string) =>
  withRename(`if (to.endsWith('${target}')) process.kill(process.pid, 'SIGKILL'); await rename(from, to)`)

/** @param mounts the folder to mount at each path */
function run(args: string[], { mounts = {} as Record<string, string>, node = [] as string[] } = {}) {
  const pairs = Object.entries(mounts).flatMap(([target, source]) => [source, target])
  const script = 'while [ "$1" != -- ]; do mount --bind "$1" "$2" || exit 99; shift 2; done; shift; exec "$@"'
  const wrapper = pairs.length === 0 ? [] : ['unshare', ...UNSHARE, 'sh', '-c', script, 'sh', ...pairs, '--']
  const [command, ...rest] = [...wrapper, process.execPath, ...node, BIN, ...args]
  return spawnSync(command, rest, { encoding: 'utf8', timeout: 100_000 })
}

function succeed(args: string[], options?) {
  const { status, stdout, stderr } = run(args, options)
  expect(status, stderr).to.equal(0)
  return stdout
}

async function recordOf(path: string, key: string) {
  const store = levelStore(path, { create: false })
  await store.open()
  return store.get(key).finally(() => store.close())
}

describe('Putting homes and stores in place', () => {
  const { path } = scratchFolder()
  let members: Member[]
  before(async () => (members = await initMembers(path('dealt'), 4)))

  const folder = (...names) => (mkdirSync(path(...names), { recursive: true }), path(...names))
  const volume = (name) => (folder(name, 'lost+found'), path(name))
  const names = (folder) => readdirSync(folder).filter((name) => name !== 'lost+found')

  /** Returns the arguments of a ceremony of one. */
  async function ceremony(home: string, options?) {
    const address = ['--host', '127.0.0.1', '--port', `${await freePorts(2)}`]
    writeFileSync(
      `${home}.txt`,
      /dare1:\S+/.exec(succeed(['ceremony', 'identity', '--home', home, ...address], options))[0]
    )
    return ['ceremony', 'run', `${home}.txt`, '--home', home]
  }

  /** A home whose store has four runs behind it, and a changed key in a table. */
  async function damagedHome(home: string) {
    cpSync(members[0].home, home, { recursive: true })
    for (let runs = 0; runs < 4; runs++) {
      const store = levelStore(join(home, 'data'))
      await store.open()
      await store.write(new Map(['entry/9', 'mango'].map((key) => [key, Uint8Array.of(runs)])))
      await store.close()
    }
    const table = join(
      home,
      'data',
      'db',
      readdirSync(join(home, 'data', 'db')).find((name) => name.endsWith('.ldb'))
    )
    const bytes = readFileSync(table)
    bytes[bytes.indexOf('entry/9')] ^= 16
    writeFileSync(table, bytes)
    return table
  }

  it('a changed key in a table is named by run and check, and recover moves the store beside its folder', async () => {
    const home = path('flipped')
    const table = await damagedHome(home)
    for (const command of ['run', 'check']) {
      const { status, stderr } = run([command, '--home', home])
      expect(status, stderr).to.equal(6)
      expect(stderr).to.include(`${table} is damaged`)
    }
    expect(JSON.parse(succeed(['recover', '--home', home, '--json'])).movedTo).to.include(`${home}/data.damaged-`)
    expect(await recordOf(join(home, 'data'), 'recovery')).to.exist
  })

  it('a ceremony renames over no folder, as on Windows, and keeps a link a link', async () => {
    symlinkSync(folder('linked'), path('link'))
    const node = withRename(`if (await fs.lstat(to).then((stats) => !stats.isFile(), () => false)) {
      throw Object.assign(new Error('EPERM'), { code: 'EPERM' }) } await rename(from, to)`)
    succeed(await ceremony(path('link')), { node })
    expect(names(path('linked'))).to.eql(HOME)
    expect(statSync(path('linked')).mode & 0o777).to.equal(0o700)
  })

  it('a ceremony that is killed while it fills its home can be run again, and then never overwrites it', async () => {
    const home = folder('killed')
    const args = await ceremony(home)
    expect(run(args, { node: dieBefore('killed/cluster.json') }).signal).to.equal('SIGKILL')
    expect(names(home)).to.include('key.json')
    succeed(args)
    expect(names(home)).to.eql(HOME)
    expect(run(['ceremony', 'identity', '--home', home, '--host', '127.0.0.1']).stderr).to.include('is not empty')
  })

  describe('on mount points', () => {
    before(function () {
      if (spawnSync('unshare', [...UNSHARE, 'mount', '--bind', path(), path()]).status === 0) return
      console.log('Skipped, since it needs Linux with mount namespaces')
      this.skip()
    })

    it('init fills its folder, a home and a data/, and leaves them as they were if it fails', async () => {
      const [out, home, data] = ['v-out', 'v-home', 'v-data'].map(volume)
      for (const name of ['node-0', 'node-1/data']) folder('v-out', name)
      const mounts = { [folder('out')]: out, [path('out', 'node-0')]: home, [path('out', 'node-1', 'data')]: data }
      writeFileSync(join(folder('v-out', 'node-2'), 'notes'), 'theirs')
      const init = (nodes) => ['init', '--nodes', nodes, '--out', path('out')]
      expect(run(init('3'), { mounts }).stderr).to.include('node-2 already exists')
      expect([home, data, join(out, 'node-1')].map(names)).to.eql([[], [], ['data']])

      succeed(init('2'), { mounts })
      expect([home, data, join(out, 'node-1')].map(names)).to.eql([HOME, STORE, HOME])
      expect([home, join(home, 'key.json')].map((each) => statSync(each).mode & 0o777)).to.eql([0o700, 0o600])
      succeed(['check', '--home', path('out', 'node-1')], { mounts })
    })

    it('a ceremony fills a home and its data/', async () => {
      const [home, data] = ['c-home', 'c-data'].map(volume)
      folder('c-home', 'data')
      const mounts = { [folder('home')]: home, [path('home', 'data')]: data }
      succeed(await ceremony(path('home'), { mounts }), { mounts })
      expect([home, data].map(names)).to.eql([HOME, STORE])
      expect(await recordOf(data, 'head')).to.be.undefined
    })

    it('recover makes a store on a new volume', async () => {
      const data = volume('new-disk')
      const mounts = { [members[1].file('data')]: data }
      const result = JSON.parse(succeed(['recover', '--home', members[1].home, '--json'], { mounts }))
      expect(result).to.eql({ store: 'new', height: 0 })
      expect(readdirSync(data)).to.have.members([...STORE, 'lost+found'])
      expect(await recordOf(data, 'recovery')).to.exist
    })

    it('recover moves a damaged store aside within its volume, and a kill leaves none that opens', async () => {
      const home = path('worn')
      const table = await damagedHome(home)
      const data = volume('worn/data')
      const recover = ['recover', '--home', home, '--json']
      const mounts = { [data]: data }
      expect(run(recover, { mounts, node: dieBefore('data/db') }).signal).to.equal('SIGKILL')
      expect(await recordOf(data, 'head').catch((error) => error.name)).to.equal('StoreMissingError')
      const [aside] = names(data).filter((name) => name.startsWith('damaged-'))
      expect(names(join(data, aside))).to.eql(STORE)
      expect(existsSync(join(data, aside, 'db', basename(table)))).to.equal(true)

      expect(JSON.parse(succeed(recover, { mounts })).movedTo).to.include(`${data}/damaged-`)
      expect(await recordOf(data, 'recovery')).to.exist
      expect(names(home)).to.eql(HOME)
    })
  })
})
