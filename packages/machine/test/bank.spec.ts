import { testCluster } from '@dare-consensus/machine/testing'
import { expect } from 'chai'
import { rejection } from '../../transport/test/support.js'
import { bank } from './machines.js'

describe('a bank on testCluster', () => {
  let cluster
  before(async () => (cluster = await testCluster(bank)))
  after(() => cluster.close())

  it("runs members' and clients' commands under their own peer ids", async () => {
    const client = await cluster.client()
    expect(await cluster.members[0].execute({ to: client.peerId, amount: 100 })).to.equal(900)
    expect(await client.execute({ to: 'ann', amount: 30 })).to.equal(70)
    expect(await cluster.members[3].query('ann')).to.equal(30)
    expect(await client.query(cluster.cluster.members[0].peerId)).to.equal(900)
    expect(await client.query('nobody')).to.equal(undefined)
    for (const caller of [client, cluster.members[1]]) {
      const error = await rejection(caller.execute({ to: 'ann', amount: 71 }))
      expect(String(error)).to.equal('CommandError: Not a sum that you have')
    }
  })

  it('gives a retry through another member the first result, at the first height', async () => {
    const pay = (member: number) => cluster.members[member].executeWithHeight({ to: 'bob', amount: 5 }, { id: 'rent' })
    const first = await pay(0)
    expect(await pay(1)).to.eql(first)
    expect(await cluster.members[1].query('bob', { stale: true })).to.equal(5)
  })

  it('shows a watcher each new answer, and no other, at no cost to the log', async () => {
    const [payer, , watcher] = cluster.members
    await watcher.query('cy')
    const { decidedBytes } = watcher.consensus.status()
    const stop = new AbortController()
    const answers = watcher.watch('cy', { signal: stop.signal })
    expect(await answers.next()).to.eql({ done: false, value: undefined })
    expect(watcher.consensus.status()).to.include({ decidedBytes, pendingProposals: 0 })
    const next = answers.next()
    await payer.execute({ to: 'ann', amount: 1 })
    await payer.execute({ to: 'cy', amount: 2 })
    expect((await next).value).to.equal(2)
    const last = rejection(answers.next())
    stop.abort(new Error('Enough'))
    expect((await last).message).to.equal('Enough')
  })

  it('refuses bad calls by name, before anything reaches the log', async () => {
    const [member] = cluster.members
    const { height } = await member.queryWithHeight('ann')
    const client = await cluster.client()
    const deep = Array.from({ length: 65 }).reduce((inner) => [inner], 0)
    for (const caller of [member, client]) {
      const calls = [
        ['ValueTooLargeError', () => caller.execute(new Uint8Array(2 ** 20))],
        ['InvalidValueError', () => caller.execute(deep)],
        ['InvalidValueError', () => caller.execute({ to: new Date() })],
        ['InvalidValueError', () => caller.execute()],
        ['InvalidValueError', () => caller.query(1n)],
        ['InvalidOptionError', () => caller.execute({}, { id: 7 })],
        ['InvalidOptionError', () => caller.execute({}, { id: 'x'.repeat(257) })],
        ['InvalidOptionError', () => caller.execute({}, AbortSignal.abort())],
        ['InvalidOptionError', () => caller.query('ann', { stale: 'yes' })],
        ['AbortError', () => caller.execute({}, { signal: AbortSignal.abort() })],
        ['AbortError', () => caller.query('ann', { signal: AbortSignal.abort() })]
      ] as const
      for (const [name, call] of calls) expect((await rejection(call())).name, String(call)).to.equal(name)
    }
    expect((await rejection(client.query('ann', { stale: true }))).message).to.include('no state')
    const { height: to } = await member.queryWithHeight('ann')
    for await (const each of member.consensus.certificates({ from: height + 1, to })) expect(each.height).to.equal(to)
  })

  it('goes on with a member stopped, which has the state again when it starts', async () => {
    const waiting = rejection(cluster.members[3].execute({ to: 'dee', amount: 0 }))
    await cluster.stop(3)
    expect((await waiting).name).to.equal('StoppedError')
    expect((await rejection(cluster.members[3].query('dee'))).name).to.equal('StoppedError')
    await cluster.members[0].execute({ to: 'dee', amount: 4 })
    await cluster.start(3)
    expect(await cluster.members[3].query('dee')).to.equal(4)
    expect((await rejection(cluster.stop(4))).message).to.equal('The members are 0 to 3, not 4')
  })
})
