import { renameSync, rmSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { expect } from 'chai'
import { scratchFolder } from './command.js'
import { editJson, expectRefusal, initMembers, initObserver, type Member, startAll, stopAll, until } from './members.js'

const TALLY = `export default {
  name: 'tally',
  async apply(state, command, { caller }) {
    if (command === 'nothing') return
    if (command === 'unawaited') return void state.get('count').then(() => { throw new Error('No funds') })
    const count = ((await state.get('count')) ?? 0) + 1
    state.put('count', count)
    if (command === 'fail') throw new Error('Told to fail')
    return { count, command, caller, isBytes: command instanceof Uint8Array }
  },
  query: async (state) => (await state.get('count')) ?? 0
}`

async function post(member: Member, route: string, body: string | Uint8Array, headers = {}) {
  const init = { method: 'POST', headers: { ...member.authorization(), ...headers }, body }
  const response = await fetch(`${member.url}/v1/${route}`, init)
  return { status: response.status, ...(await response.json()) }
}

describe('a machine under dare run', () => {
  const { path } = scratchFolder()
  let members: Member[] = []
  const count = async (member = members[0]) => (await post(member, 'query', '')).result

  before(async () => {
    writeFileSync(path('tally.js'), TALLY)
    members = await initMembers(path('tally'), 4, '--machine', path('tally.js'), '--delta', '100')
    for (const member of members) {
      editJson(member.file('config.json'), (json) =>
        Object.assign(json, { retainHeights: 4, observers: true, clients: 'yes' })
      )
    }
    await startAll(members)
  })
  after(() => stopAll(members))

  it('runs a command as the member that was asked, and every member then sees it', async () => {
    const [{ result, height }] = (await members[1].dare(['execute', '{"text":"Zoë\u00a0<b>"}', '--json'])).json()
    const { peerId } = await members[1].status()
    expect(result).to.eql({ count: 1, command: { text: 'Zoë\u00a0<b>' }, caller: peerId, isBytes: false })
    const answer = await post(members[2], 'query', 'null')
    expect(answer).to.include({ status: 200, result: 1 })
    expect(answer.height).to.be.at.least(height)
    expect((await members[2].dare(['query', '--stale'])).stdout).to.equal('1\n')
    expect(await post(members[0], 'execute', '"nothing"')).to.include({ status: 200, result: null })
  })

  it('carries bytes as DAG-JSON, and reads JSON as it is saved or typed', async () => {
    const bytes = { '/': { bytes: 'AAH/' } }
    expect((await post(members[0], 'execute', JSON.stringify(bytes))).result).to.deep.include({
      command: bytes,
      isBytes: true
    })
    const saved = Buffer.from('\ufeff{ "b": "é",\r\n "a": [ ] }\r\n', 'utf16le')
    expect((await post(members[0], 'execute', saved)).result.command).to.eql({ a: [], b: 'é' })
    const typed = await members[0].dare(['execute', '-'], { input: "{ to: 'Zoë', amount: 5, }" })
    expect(JSON.parse(typed.stdout).command).to.eql({ to: 'Zoë', amount: 5 })
  })

  it('runs a command once under its id, through any member', async () => {
    const before = await count()
    const [first] = (await members[0].dare(['execute', '7', '--id', 'Zoë 1', '--json'])).json()
    const key = Buffer.from('Zoë 1').toString('latin1')
    expect(await post(members[3], 'execute', '7', { 'idempotency-key': key })).to.eql({ status: 200, ...first })
    expect(await count()).to.equal(before + 1)
  })

  it('refuses bad calls by name, and changes nothing', async () => {
    const before = await count()
    const refusals = [
      ['"fail"', 422, 'CommandError'],
      ['', 400, 'BadRequestError'],
      ['{"a":1,"a":2}', 400, 'BadRequestError'],
      ['{"a":', 400, 'BadRequestError'],
      ['9007199254740993', 422, 'InvalidValueError'],
      ['['.repeat(100) + ']'.repeat(100), 422, 'InvalidValueError'],
      ['['.repeat(100_000) + ']'.repeat(100_000), 422, 'InvalidValueError'],
      [JSON.stringify('x'.repeat(2 ** 21)), 413, 'ValueTooLargeError'],
      [JSON.stringify('x'.repeat(2 ** 22)), 413, 'ValueTooLargeError']
    ] as const
    for (const [body, ...expected] of refusals) {
      const { status, error } = await post(members[0], 'execute', body)
      expect([status, error?.name], body.slice(0, 20)).to.eql(expected)
    }
    expect((await post(members[0], 'execute', '1', { 'idempotency-key': 'k'.repeat(257) })).status).to.equal(400)
    expect((await fetch(`${members[0].url}/v1/execute`, { method: 'POST', body: '1' })).status).to.equal(401)
    expectRefusal(await members[0].dare(['execute', 'fail']), 2, /not JSON.*quotes/)
    // What is proposed beside the machine is in the log, and is no command.
    await members[0].propose('a file')
    expect(await count()).to.equal(before)
  })

  it('says what the key "/" means, and what to write instead', async () => {
    const link = /under the key "\/".*takes no links\. Use another key/
    const bytes = /"\/" marks bytes\. Write them as .*BASE64/
    for (const [body, words] of [
      ['{"/":"x"}', link],
      ['{"routes": [{ "\\/" : "home", "/a": "b" }]}', link],
      ['{"\\u002f":"bafkqaaa"}', link],
      ['{"/":{"bytes":"a-b_"}}', bytes],
      ['{"/":{"bytes":"A"}}', bytes],
      ['{"/":{"bytes":"AA"},"a":1}', bytes]
    ] as const) {
      for (const route of ['execute', 'query']) {
        const { status, error } = await post(members[0], route, body)
        expect(`${status} ${error?.message}`, body).to.match(/^400 /).and.match(words)
      }
    }
    for (const command of [{ '/': 1 }, { text: '{"/":"x"}' }, ['{', '/', ':', 'x']]) {
      expect((await post(members[0], 'execute', JSON.stringify(command))).result.command).to.eql(command)
    }
  })

  it('outlives a rejection that apply did not await, and says where it was', async () => {
    const before = await count()
    expect((await post(members[0], 'execute', '"unawaited"')).status).to.equal(200)
    for (const member of members) expect(await count(member)).to.equal(before)
    await until('the log', () => /An await is missing.*No funds.*machine\.mjs:5/.test(members[0].job.stderr))
  })

  it('brings back a wiped member, and starts a read replica, after all have pruned', async () => {
    await until('pruning', async () => {
      await post(members[0], 'execute', '1')
      const all = await Promise.all(members.map((member) => member.status()))
      return all.every(({ checkpoint, height }) => checkpoint !== undefined && height > checkpoint.height + 8)
    })
    const total = await count()
    const wiped = members[3]
    await wiped.stop('SIGKILL')
    for (const name of ['data', 'state']) rmSync(wiped.file(name), { recursive: true })
    expect((await wiped.dare(['recover'])).code).to.equal(0)
    const replica = await initObserver(path('replica'), wiped.file('cluster.json'), '--machine', path('tally.js'))
    editJson(replica.file('config.json'), (json) => Object.assign(json, { retainHeights: 4, pollMs: 100 }))
    members.push(replica)
    await Promise.all([wiped.start(), replica.start()])

    for (const node of [wiped, replica]) {
      await until('the state', async () => (await post(node, 'query?stale', '')).result === total)
      expect(await count(node)).to.equal(total)
    }
    expect((await post(replica, 'execute', '1')).error.name).to.equal('NotAMemberError')
    expect((await wiped.dare(['status'])).stdout).to.match(
      /Machine +tally, applied up to height \d+\n +Checkpoint +height \d+/
    )
    expect(await (await fetch(`${wiped.url}/metrics`)).text()).to.match(/^dare_applied_height [1-9]/m)
  })

  it('says how to repeat a command that timed out', async () => {
    await stopAll(members.slice(1))
    const { code, stderr } = await members[0].dare(['execute', '1', '--timeout', '0.3', '--id', 'late'])
    expect([code, stderr]).to.satisfy(([exit, text]) => exit === 4 && /may still run.*--id late/.test(text), stderr)
  })

  it('does not start without its module, with another name, or on a damaged state', async () => {
    const member = members[1]
    const module = member.file('machine.mjs')
    renameSync(module, path('aside.mjs'))
    expectRefusal(await member.dare(['run']), 1, /Cannot read .*machine\.mjs/)
    writeFileSync(module, TALLY.replace('tally', 'other'))
    expectRefusal(await member.dare(['run']), 1, /MachineMismatchError: .*"tally".*"other"/)
    renameSync(path('aside.mjs'), module)
    writeFileSync(member.file('state/CURRENT'), 'damaged')
    expectRefusal(await member.dare(['run']), 6, /StoreDamagedError: .*Delete .*state and start again/)
  })
})

describe('the example registry', () => {
  const { path } = scratchFolder()
  let members: Member[] = []
  after(() => stopAll(members))

  it('keeps each version of a name, in DARE-Stark too', async () => {
    const registry = fileURLToPath(new URL('../machines/registry.mjs', import.meta.url))
    members = await initMembers(path('registry'), 1, '--machine', registry, '--mode', 'stark', '--max-value', '4KiB')
    await startAll(members)
    const call = (route: string, json: object) => post(members[0], route, JSON.stringify(json))
    for (const [publish, digit] of [
      ['app', 'a'],
      ['app2', 'b'],
      ['app', 'C']
    ]) {
      expect((await call('execute', { publish, sha256: digit.repeat(64) })).status).to.equal(200)
    }
    const found = async (request) =>
      (await call('query', request)).result.map((each) => each.name + each.version + each.sha256[0])
    expect(await found({ history: 'app' })).to.eql(['app1a', 'app2c'])
    expect(await found({ history: 'app', after: 1 })).to.eql(['app2c'])
    expect(await found({ prefix: 'app' })).to.eql(['app2c', 'app21b'])
    const refused = await members[0].dare(['execute', '{"publish":"app"}'])
    expect([refused.code, refused.stderr]).to.satisfy(
      ([code, text]) => code === 1 && text.includes('CommandError: sha256 takes')
    )
  })
})
