import { spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { BIN, scratchFolder } from './command.js'
import { expectRefusal, initMembers, Member, sha256, startAll, stopAll, until } from './members.js'

const filesUnder = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, String(name)))
    .filter((file) => statSync(file).isFile())

/** Loaded ahead of the command: it dies just after its nth rename, or just before the first. */
const dieAtRename = (count: number) => `data:text/javascript,
  import fs from 'node:fs/promises'; import { syncBuiltinESMExports } from 'node:module';
  const { rename } = fs; let left = ${count};
  const check = () => left === 0 && process.kill(process.pid, 'SIGKILL');
  fs.rename = async (...paths) => { check(); await rename(...paths); left--; check() };
  syncBuiltinESMExports()`

describe('dare check and dare recover', () => {
  const { path } = scratchFolder()
  const value = randomBytes(200_000)
  const remedy = /dare recover --home \S+$/m
  let members: Member[]
  let patient: Member
  let height: number

  before(async () => {
    members = await initMembers(path('cluster'), 4, '--delta', '100')
    patient = members[3]
    await startAll(members)
    height = (await patient.propose(value)).height
  })
  after(() => stopAll(members))

  /** With the others away, a member that is marked for recovery stays so. */
  async function isMarked(member: Member) {
    await member.start()
    const { recovering } = await member.status()
    await member.stop()
    return recovering !== undefined
  }

  it('leave a running member alone', async () => {
    expectRefusal(await patient.dare(['check']), 1, /StoreLockedError/)
    expectRefusal(await patient.dare(['recover']), 1, /The node is running .* Stop it first/)
  })

  it('leave alone a cluster that is too small for a recovery to end', async () => {
    const [small] = await initMembers(path('small'), 3)
    expectRefusal(await small.dare(['recover']), 2, /fewer than 4 .* Nothing was changed/)
    expect(await isMarked(small)).to.equal(false)
  })

  it('count what a sound store holds', async () => {
    await Promise.all(members.map((member) => member.stop()))
    const { json } = await patient.dare(['check', '--json'])
    expect(json()[0]).to.include({ firstHeight: 1, values: 1, bytes: value.length })
    expect(await isMarked(patient)).to.equal(false)
  })

  it('keep a restored backup, and mark it', async () => {
    const restored = new Member(path('restored'), patient.url)
    cpSync(patient.home, restored.home, { recursive: true })
    const [result] = (await restored.dare(['recover', '--json'])).json()
    expect(result.store).to.equal('kept')
    expect(result.height).to.be.at.least(height)
    expect(await isMarked(restored)).to.equal(true)
  })

  it('refuse to start on a wiped store, and make none', async () => {
    const wiped = new Member(path('wiped'), patient.url)
    cpSync(patient.home, wiped.home, { recursive: true })
    rmSync(wiped.file('data'), { recursive: true })
    expectRefusal(await wiped.dare(['run']), 6, remedy)
    expect(existsSync(wiped.file('data'))).to.equal(false)
    expect((await wiped.dare(['recover', '--json'])).json()).to.eql([{ store: 'new', height: 0 }])
    expect(await isMarked(wiped)).to.equal(true)
  })

  it('name a broken link in the place of the store, and change nothing', async () => {
    const [member] = await initMembers(path('unmounted'), 4)
    rmSync(member.file('data'), { recursive: true })
    symlinkSync(path('disk/data'), member.file('data'))
    const before = readdirSync(member.home)
    for (const command of ['run', 'check', 'recover']) {
      const result = await member.dare([command])
      expectRefusal(result, 6, /mount/)
      expect(result.stderr).to.include(`${member.file('data')} is a link to ${path('disk/data')}`)
      expect(result.stderr).not.to.include('dare recover')
    }
    expect(readdirSync(member.home)).to.eql(before)
    expect(existsSync(member.file('data'))).to.equal(false)
  })

  it('name a damaged file', async () => {
    const file = filesUnder(patient.file('data')).find((each) => readFileSync(each).includes(value))!
    const bytes = readFileSync(file)
    bytes[100_000] ^= 1
    writeFileSync(file, bytes)
    const result = await patient.dare(['check'])
    expectRefusal(result, 6, remedy)
    expect(result.stderr).to.include(file)
  })

  for (const [renames, left] of ['the old store', 'no store', 'a marked store'].entries()) {
    it(`leave ${left} after a crash at rename ${renames}, and lose nothing`, async () => {
      const crashed = new Member(path(`crashed-${renames}`), patient.url)
      cpSync(patient.home, crashed.home, { recursive: true })
      const args = ['--import', dieAtRename(renames), BIN, 'recover', '--home', crashed.home]
      expect(spawnSync(process.execPath, args).signal).to.equal('SIGKILL')
      if (renames === 2) expect(await isMarked(crashed)).to.equal(true)
      else expectRefusal(await crashed.dare(['check']), 6, renames === 0 ? /StoreDamaged/ : /StoreMissing/)
      expect(filesUnder(crashed.home).some((file) => readFileSync(file).includes(value.subarray(0, 999)))).to.equal(
        true
      )
    })
  }

  it('move a damaged store aside, after which the member catches up and votes again', async () => {
    const [{ store, movedTo }] = (await patient.dare(['recover', '--json'])).json()
    expect(store).to.equal('new')
    expect(filesUnder(movedTo).some((file) => statSync(file).size >= value.length)).to.equal(true)
    await startAll(members)
    await until('catch-up', async () => (await patient.status()).height >= height)
    const fetched = await fetch(`${patient.url}/v1/values/${height}`)
    expect(sha256(Buffer.from(await fetched.arrayBuffer()))).to.equal(sha256(value))
    await members[0].stop()
    expect((await members[1].propose('this needs its vote')).height).to.be.above(height)
  })
})
