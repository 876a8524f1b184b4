import { rmSync } from 'node:fs'
import { beginRecovery, memoryStore } from '@dare-consensus/service'
import { expect } from 'chai'
import { MemoryLevel } from 'memory-level'
import { bytesOf, cleanUp, KiB, PERIOD, rejection, startMachines, temporaryFolder, until } from './cluster.js'
import { counter } from './machines.js'

describe('a node that comes back', () => {
  afterEach(cleanUp)

  it("gets the state when it is behind everyone's pruning, wiped or new, though a member forges chunks", async () => {
    const [honest, forged] = [memoryStore(), []]
    const get = async (key: string) => {
      const bytes = await honest.get(key)
      if (key.startsWith('chunk/') && bytes && forged.push(key)) bytes[bytes.length - 1] ^= 1
      return bytes
    }
    const pruning = { retainHeights: 1, observers: {} }
    const own = [{ store: { ...honest, get } }, {}, {}, { state: temporaryFolder() }]
    const each = (member: number) => ({ ...pruning, ...own[member] })
    const { cluster, members, replica, grow } = await startMachines(counter, { each, cluster: { deltaMs: 50 } })
    const late = members[3]
    await late.app.execute({ put: ['gone', 1] }, { id: 'first' })
    await late.stop()
    const values = [0, 1, 2, 3, 4, 5].map((seed) => bytesOf(600 * KiB, seed))
    for (const [key, value] of values.entries()) await members[1].app.execute({ put: [`${key}`, value] })
    await grow(PERIOD + 2)
    await until(() => members.slice(0, 3).every(({ app }) => app.consensus.status().firstHeight > PERIOD))

    const check = async ({ app, problems }) => {
      await until(() => app.status().height >= PERIOD)
      expect(await app.query()).to.equal(7)
      for (const [key, value] of values.entries()) {
        expect(Buffer.compare(await app.query(`${key}`, { stale: true }), value)).to.equal(0)
      }
      expect(problems).to.eql([])
    }
    await check(await late.start())
    expect(await late.app.execute({ put: ['gone', 1] }, { id: 'first' })).to.equal(1)
    await late.stop()
    rmSync(late.options.state as string, { recursive: true })
    await beginRecovery(cluster, (late.options.store = memoryStore()))
    await check(await late.start())
    await check(await replica({ retainHeights: 1 }))
    expect(forged).not.to.be.empty
  })

  it('applies nothing again with a state on disk, and only what follows its checkpoint with none', async () => {
    const heights = []
    const machine = { ...counter, apply: (state, _, at) => heights.push(at.height) && counter.apply(state, null, at) }
    const { members, grow } = await startMachines(machine, { members: 1, each: () => ({ state: temporaryFolder() }) })
    const [member] = members
    await member.app.execute(null)
    await grow(PERIOD)
    await until(() => member.app.status().checkpoint?.height === PERIOD)
    const { height } = await member.app.executeWithHeight(null)
    for (const [state, replayed] of [
      [member.options.state, []],
      [undefined, [height]]
    ]) {
      await member.stop()
      heights.length = 0
      Object.assign(member.options, { state })
      await member.start()
      expect([await member.app.query(), heights]).to.eql([2, replayed])
    }
  })

  it('has halted and said why when its disk failed, and has lost nothing', async () => {
    const state = new MemoryLevel()
    const { members } = await startMachines(counter, { members: 1, each: () => ({ state }) })
    const [member] = members
    await member.app.execute(null)
    const fail = () => {
      throw new Error('ENOSPC')
    }
    state._batch = fail
    await member.app.execute(null).catch(() => undefined)
    const halt = await member.problem('StoppedError')
    expect(halt.message).to.equal('The machine has halted: Cannot write the state: ENOSPC')
    expect(await rejection(member.app.query())).to.equal(halt)
    expect([member.app.status().running, member.app.consensus.status().running]).to.eql([false, true])
    delete state._batch
    await member.app.start()
    expect(await member.app.query()).to.equal(2)
  })
})
