import { clusterIdOf } from '@dare-consensus/service'
import { messageStream, openStream } from '@dare-consensus/transport'
import { expect } from 'chai'
import { peerIdOf } from '../../service/test/hosts.js'
import { sha256 } from '../src/platform/node.js'
import { encodeData } from '../src/format/data.js'
import { clientProtocol, decodeFrame, encodeFrame, encodeMessage, type Message } from '../src/format/wire.js'
import { bytesOf, cleanUp, rejection, startMachines, until } from './cluster.js'
import { command } from './log.js'
import { counter } from './machines.js'

const frame = (...messages: Message[]) => encodeFrame(messages.map(encodeMessage))
const greeting = (verdict = 'welcome', name = 'counter', committee = 0) =>
  frame({ kind: 'greeting', verdict, name, committee } as Message)
const LIMIT = { maxMessageBytes: 2 ** 21 }

describe('a client', () => {
  afterEach(cleanUp)

  it('is neither misled nor held up by a lying member', async () => {
    const { cluster, members, client } = await startMachines(counter)
    const lie = (digest, at: number, kind = 'returned') =>
      ({ kind: 'answer', digest, at, outcome: { kind, height: at, payload: encodeData('It', -1) } }) as Message
    // None of them relays anything.
    const liars = {
      silent: { greets: greeting(), says: () => [] },
      'a false result, many times': { greets: greeting(), says: (digest) => [frame(...Array(9).fill(lie(digest, 1)))] },
      'a refusal at a far height': { greets: greeting(), says: (digest) => [frame(lie(digest, 2 ** 40, 'forged'))] },
      noise: { greets: greeting(), says: () => [bytesOf(50)] },
      'not served': { greets: greeting('unlisted') },
      'another machine': { greets: greeting('welcome', 'bank') },
      'a committee that does not exist': { greets: greeting('retired', 'counter', 7) },
      'no greeting': {}
    }
    let [liar, bitten, count] = [undefined, false, 0]
    const protocol = clientProtocol(clusterIdOf(cluster))
    await members[3].host.unhandle(protocol)
    await members[3].host.handle(protocol, async (incoming) => {
      const [stream, { greets, says }] = [messageStream(incoming, LIMIT), liar]
      if (greets) await stream.write(greets)
      bitten ||= says === undefined
      for (let bytes; (bytes = await stream.read().catch(() => undefined));) {
        for (const { digest, entry } of decodeFrame(bytes) as never[]) {
          for (const each of says(digest ?? sha256(entry))) await stream.write(each).catch(() => undefined)
          bitten ||= entry !== undefined || liar === liars.noise
        }
      }
    })
    const caller = await client(50)
    for (const [name, each] of Object.entries(liars)) {
      ;[liar, bitten] = [each, false]
      await caller.stop().then(() => caller.start())
      do expect(await caller.execute(null), name).to.equal(++count)
      while (!bitten)
      const { result, height } = await caller.queryWithHeight()
      expect([result, caller.status().height], name).to.eql([count, height])
    }
  })

  it('and a read replica get the answer at their own entry, while the state keeps changing, on libp2p 2', async () => {
    const each = (member: number) => ({ line: member < 2 ? (2 as const) : (3 as const), observers: {} })
    const { members, client, replica } = await startMachines(counter, { each })
    const [caller, reader] = [await client(50, { line: 2 }), await replica({ line: 2 })]
    expect([await caller.execute(null), await reader.app.execute(null)]).to.eql([1, 2])
    expect(await members[0].app.query('caller')).to.equal(await peerIdOf(100).then(String))

    const done = [{ result: 2, height: 0 }]
    let asking = true
    const load = members.slice(1, 3).map(async ({ app }) => {
      while (asking) done.push(await app.executeWithHeight(null))
    })
    const answers = []
    for (const each of [caller, reader.app, members[0].app, caller, reader.app]) {
      const least = Math.max(...done.map(({ result }) => result))
      answers.push(await each.queryWithHeight())
      expect(answers.at(-1).result).to.be.at.least(least)
    }
    asking = false
    await Promise.all(load)
    for (const { result, height } of answers) {
      expect(result).to.equal(Math.max(...done.filter((each) => each.height <= height).map((each) => each.result)))
    }
    for await (const count of reader.app.watch()) if (count === done.length + 1) break
  })

  it('gets the first result under its id after its own restart', async () => {
    const { members, client } = await startMachines(counter, { members: 1 })
    const first = await client(50)
    expect(await Promise.all([1, 2].map(() => first.execute(null, { id: 'x' })))).to.eql([1, 1])
    await first.host.stop()
    const second = await client(50)
    expect(await second.execute(null, { id: 'x' })).to.equal(1)
    expect((await rejection(second.execute({}, { id: 'x' }))).name).to.equal('IdReusedError')
    expect(await members[0].app.query()).to.equal(1)
  })

  it('is told by name why it is refused, and changes nothing', async () => {
    const allow = await Promise.all([50, 51, 52].map(peerIdOf))
    const { members, client } = await startMachines(counter, { members: 1, each: () => ({ clients: { allow } }) })
    const withKey = (change) => ({
      wrap: (parts) => {
        const { type, publicKey } = parts.privateKey
        const { connectionManager, logger, peerId } = parts
        return { connectionManager, logger, peerId, privateKey: { type, publicKey, ...change } }
      }
    })
    const refusal = async (...args: Parameters<typeof client>) =>
      String(await rejection((await client(...args)).execute(null)))
    expect(await refusal(50, withKey({ sign: () => bytesOf(64) }))).to.match(/^InvalidSignatureError/)
    expect(await refusal(51, withKey({ type: 'RSA' }))).to.match(/^InvalidOptionError.*Ed25519.*RSA/)
    expect(await refusal(52, { definition: { ...counter, name: 'x' } })).to.match(/^MachineMismatchError.*"counter"/)
    expect(await refusal(53)).to.match(/^NotServedError.*`clients.allow` lacks/)
    await members[0].stop()
    members[0].options.clients = undefined
    await members[0].start()
    expect(await refusal(54)).to.match(/^NotServedError.*needs the option `clients`/)
    expect(await members[0].app.query()).to.equal(undefined)
  })

  it('waits while a member has as many as it takes, and gets every call through its limits', async () => {
    const clients = { max: 1, requestsPerSecond: 20 }
    const { members, client } = await startMachines(counter, { members: 1, each: () => ({ clients }) })
    const [first, second] = [await client(50), await client(51)]
    const done = await Promise.all(Array.from({ length: 30 }, () => first.executeWithHeight(null)))
    expect(new Set(done.map(({ result }) => result)).size).to.equal(30)
    expect(new Set(done.map(({ height }) => height)).size).to.be.above(1)
    const waiting = second.execute(null)
    await until(() => second.status().problem !== undefined)
    expect(second.status().problem.message).to.include('clients.max')
    await first.host.stop()
    expect([await waiting, members[0].problems]).to.eql([31, []])
  })

  it('and a read replica say whom they could not reach, and why, when a call times out', async () => {
    const { members, client, replica } = await startMachines(counter, { each: () => ({ observers: {} }) })
    const reader = (await replica()).app
    await reader.query()
    await Promise.all(members.slice(2).map((member) => member.stop()))
    const caller = await client(50)
    /** Until the dials have ended, which takes longer on a busy machine. */
    async function expectTimeout(call: (options: { signal: AbortSignal }) => Promise<unknown>, expected: RegExp) {
      for (let ms = 20; ; ms *= 2) {
        const signal = AbortSignal.timeout(ms)
        const error = await rejection(call({ signal }))
        expect([error instanceof DOMException, error.name]).to.eql([true, 'TimeoutError'])
        if (ms < 20_000 && (!expected.test(error.message) || error.message.includes('not answered yet'))) continue
        expect(error.message).to.match(expected).and.not.include('not answered yet')
        return expect(error.cause).to.equal(signal.reason)
      }
    }
    const two = /Only 2 of the 4 members could be reached\. Member 2: \S.* Member 3: \S/
    await expectTimeout((options) => caller.execute(null, options), two)

    await Promise.all(members.map((member) => member.stop()))
    const none = /No member could be reached\. Member 0: \S.* Member 3: \S/
    await expectTimeout((options) => caller.execute(null, options), none)
    for (const each of [caller, reader]) await expectTimeout((options) => each.query(undefined, options), none)

    const controller = new AbortController()
    const abandoned = rejection(caller.execute(null, { signal: controller.signal }))
    controller.abort()
    expect(await abandoned).to.equal(controller.signal.reason)
  })

  it("loses its stream if it sends noise, or a member's command", async () => {
    const { cluster, members, client } = await startMachines(counter, { members: 1 })
    const { components } = (await client(50)).host.services.probe
    const signal = new AbortController().signal
    for (const bytes of [bytesOf(40), greeting(), frame({ kind: 'relay', entry: command(null) })]) {
      const opened = await openStream(components, cluster.members[0], clientProtocol(clusterIdOf(cluster)), { signal })
      const stream = messageStream(opened, LIMIT)
      await stream.read()
      await stream.write(bytes)
      await rejection(stream.read())
    }
    expect(await members[0].app.execute(null)).to.equal(1)
  })
})
