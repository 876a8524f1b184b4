import { expect } from 'chai'
import { cleanUp, KiB, PERIOD, rejection, startMachines, until } from './cluster.js'
import { counter } from './machines.js'

describe('members that differ', () => {
  afterEach(cleanUp)

  it('all report Math.random() after one command, prune nothing, and recover as the message says', async () => {
    const dice = (roll: () => number) => ({
      name: 'dice',
      apply(state) {
        state.put('roll', roll())
        return state.get('roll')
      },
      query: (state) => state.get('roll')
    })
    const { members, client, grow } = await startMachines(dice(Math.random), {
      each: (member) => ({ retainHeights: 1, machine: dice(member === 0 ? () => 0.5 : Math.random) })
    })
    const told = await rejection((await client(50)).execute(null))
    expect(String(told)).to.match(/^NotDeterministicError.*Math\.random\(\)/)
    for (const member of members) {
      const { message } = await member.problem('NotDeterministicError')
      expect(message).to.match(/^apply of the machine "dice" is not deterministic.* between heights 0 and 64\./)
      expect(message).to.include('Math.random()').and.include('delete its state')
      expect(member.app.status()).to.deep.include({ problem: member.problems[0], checkpoint: undefined })
    }
    expect(await members[0].app.execute(null)).to.be.below(1)
    expect(members.map(({ app }) => app.consensus.status().firstHeight)).to.eql([1, 1, 1, 1])

    const wrong = members.slice(1)
    await Promise.all(wrong.map((member) => member.stop()))
    for (const member of wrong) {
      member.options.machine = dice(() => 0.5)
      await member.start()
    }
    // That the remedy has worked shows with no traffic, also on a member that has run all along.
    await until(() => members.every(({ app }) => app.status().height >= PERIOD && app.status().problem === undefined))
    await grow(2 * PERIOD)
    await until(() => members.every(({ app }) => app.status().checkpoint && app.status().problem === undefined))
    expect(await members[1].app.query()).to.equal(0.5)
    expect(members.map(({ problems }) => problems.filter(({ name }) => name === told.name).length)).to.eql([1, 1, 1, 1])
  })

  it("says so if it is the only one, answers nothing, and takes the others' state", async () => {
    // With a state this large, no checkpoint is due, so it must ask for one.
    const large = { ...counter, init: (state) => state.put('ballast', new Uint8Array(900 * KiB)) }
    const faulty = { ...large, apply: (state, _, context) => counter.apply(state, { put: ['a', 'wrong'] }, context) }
    const { members } = await startMachines(large, { each: (member) => (member === 3 ? { machine: faulty } : {}) })
    const { app } = members[3]
    const refusals = []
    app.addEventListener('problem', () => {
      refusals.push(...[app.query('a', { stale: true }), app.query('a'), app.execute(null)].map(rejection))
    })
    await members[0].app.execute({ put: ['a', 'right'] })
    const seen = []
    for await (const value of app.watch('a')) if (seen.push(value) && value === 'right') break
    expect(seen.slice(-2)).to.eql(['wrong', 'right'])
    expect(members.map(({ problems }) => problems.length)).to.eql([0, 0, 0, 1])
    expect(String(members[3].problems[0])).to.match(/^DivergedError.* at height 64, and was last the same at height 0/)
    expect(await Promise.all(refusals)).to.eql(Array(3).fill(members[3].problems[0]))
    expect([await app.query(), app.status().problem]).to.eql([1, undefined])
    expect(app.status().checkpoint.height).to.be.at.least(2 * PERIOD)
  })

  it('is refused by name if its machine has another, and applies nothing', async () => {
    let applied = 0
    const other = { name: 'other', apply: () => applied++, query: () => 0 }
    const { members } = await startMachines(counter, { each: (member) => (member === 0 ? { machine: other } : {}) })
    const error = await rejection(members[0].app.execute(null))
    expect(String(error)).to.match(/^MachineMismatchError.*named "other", but member \d runs "counter"/)
    expect(await members[1].app.execute(null)).to.equal(1)
    await until(() => members[0].app.consensus.status().height > 0)
    expect([applied, members[0].app.status().problem.name]).to.eql([0, 'MachineMismatchError'])
  })
})
