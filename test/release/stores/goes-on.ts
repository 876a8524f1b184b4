// What must hold when a cluster starts on each fixture. Each mode has a spec file of its own, so that they run side by side.
import { expect } from 'chai'
import { OBSERVER } from './fixture.js'
import { lineOf, revive, type Revived, until } from './revived.js'
import { type Step, stepsIn } from './steps.js'

const MEMBERS = [0, 1, 2, 3]

/**
 * Has a member propose a new value, and checks the log up to there on every node: it begins with what 0.1.0 had
 * delivered, and holds nothing else but values that were in flight, each at most once.
 */
async function goesOn(cluster: Revived, proposer: number) {
  const { log: stored, inFlight } = cluster.fixture
  const fresh = await cluster.propose(proposer, 'A value from after the upgrade.')
  const logs = await Promise.all(cluster.nodes.map((_, node) => cluster.certificates(node, fresh.height)))
  const log = logs[0].map(lineOf)
  for (const other of logs) expect(other.map(lineOf)).to.deep.equal(log)
  expect(log.slice(0, stored.length)).to.deep.equal(stored.map(lineOf))
  expect(log.at(-1)).to.deep.equal(fresh)
  const between = log.slice(stored.length, -1).map(({ proposer, sha256 }) => ({ proposer, sha256 }))
  expect(inFlight).to.include.deep.members(between)
  expect(new Set(log.map(({ sha256 }) => sha256)).size, 'distinct values').to.equal(log.length)

  await cluster.stop()
  expect(await cluster.check(proposer)).to.include({ firstHeight: 1 })
  return log
}

/** The value that member 2 had opened height 3 with. */
const third = ({ fixture }: Revived) => ({ height: 3, ...(fixture.inFlight[0] ?? lineOf(fixture.log[2])) })

/** No quorum has voted, and its caller is gone, so the value is decided once or not at all. */
async function mayDecide(cluster: Revived) {
  await cluster.start(MEMBERS)
  await goesOn(cluster, cluster.fixture.inFlight[0].proposer)
}

async function decides(cluster: Revived) {
  await cluster.start(MEMBERS)
  expect(await goesOn(cluster, 2)).to.deep.include(third(cluster))
}

/** For all that the others know, member 2 has delivered the value. */
async function decidesWithoutProposer(cluster: Revived) {
  await cluster.start([0, 1, 3])
  for (const member of [0, 1, 3]) {
    expect((await cluster.certificates(member, 3, 3)).map(lineOf)).to.deep.equal([third(cluster)])
  }
  await cluster.start([2])
  await goesOn(cluster, 2)
}

async function recovers(cluster: Revived, untilHeight: number | undefined) {
  await cluster.start([3])
  expect(cluster.nodes[3].status().recovering).to.include({ untilHeight })
  await cluster.start([0, 1, 2])
  await until(() => cluster.nodes[3].status().recovering === undefined)
  // It may have voted up to two windows above height 2.
  expect(cluster.nodes[3].status().latestHeight).to.be.at.least(10)
  expect((await goesOn(cluster, 3)).at(-1)!.height).to.be.above(10)
}

const OUTCOMES: Record<Step, [string, (cluster: Revived) => Promise<unknown>]> = {
  offered: ['the value is decided at most once', mayDecide],
  acknowledged: ['the value is decided at most once', mayDecide],
  'later-dispersal-view': ['the value is decided at most once', mayDecide],
  voted: ['the value is decided at its height', decides],
  prepared: ['the value is decided at its height', decides],
  'later-view': ['the value is decided at its height', decides],
  locked: ['the value is decided at its height, while its proposer is down', decidesWithoutProposer],
  decided: ['the value is retrieved, while its proposer is down', decidesWithoutProposer],

  // Members that forgot their locks would vote for the "nothing" that member 3 proposes again at its start.
  'contested-lock': ['two locks hold against a faulty leader, so the log does not fork', decidesWithoutProposer],

  // Real timers may end the view before its leader is heard, so it is promises.spec.ts that shows the votes to bind.
  'contested-vote': [
    'the members get past a leader that had proposed two things',
    async (cluster) => {
      await cluster.start(MEMBERS)
      for (const member of [0, 1, 3]) await cluster.certificates(member, 3)
      // The votes of members 0 and 1 do not fit what member 2 has stored, so it now takes them for forgers.
      await cluster.stop([2])
      cluster.faults.splice(0, Infinity, ...cluster.faults.filter(({ by, member }) => by !== 2 && member !== 2))
      await cluster.start([2])
      await goesOn(cluster, 2)
    }
  ],

  'full-window': [
    'each height that had votes decides its own value',
    async (cluster) => {
      await cluster.start(MEMBERS)
      const voted = cluster.fixture.inFlight.map((proposal, index) => ({ height: 3 + index, ...proposal })).slice(1)
      expect(await goesOn(cluster, 2)).to.include.deep.members(voted)
    }
  ],

  behind: [
    'the benched member catches up, and has a value decided',
    (cluster) => cluster.start(MEMBERS).then(() => goesOn(cluster, 3))
  ],
  'recovery-begun': ['the member sits out what it must, and returns', (cluster) => recovers(cluster, undefined)],
  recovering: ['the member sits out what it had learnt that it must, and returns', (cluster) => recovers(cluster, 10)],

  pruned: [
    'what was kept is there, and pruning goes on',
    async (cluster) => {
      await cluster.start(MEMBERS)
      for (const member of MEMBERS) {
        expect(await cluster.certificates(member, 7, 5)).to.deep.equal(cluster.fixture.log.slice(4))
        expect(await cluster.certificates(member, 4, 4).catch(({ name }) => name)).to.equal('PrunedError')
      }
      await cluster.stop([0])
      await cluster.start([0], { retainHeights: 3 })
      const fresh = await cluster.propose(0, 'A value from after the upgrade.')
      for (const member of [1, 2, 3]) {
        expect((await cluster.certificates(member, fresh.height, 8)).map(lineOf)).to.deep.equal([fresh])
      }
      await until(() => cluster.nodes[0].status().firstHeight > 5)
    }
  ],

  observer: [
    'it has its heights with no member up, and then follows on',
    async (cluster) => {
      await cluster.start([OBSERVER])
      expect(await cluster.certificates(OBSERVER, 3)).to.deep.equal(cluster.fixture.log.slice(0, 3))
      await cluster.start(MEMBERS)
      await goesOn(cluster, 0)
    }
  ]
}

export function describeStores(mode: string) {
  describe(`a cluster goes on from the stores of 0.1.0, in the mode ${mode}`, () => {
    for (const step of Object.keys(stepsIn(mode))) {
      const [outcome, play] = OUTCOMES[step]
      it(`${step}: ${outcome}`, () =>
        revive(mode, step, async (cluster) => {
          await play(cluster)
          expect(cluster.faults).to.deep.equal([])
        }))
    }
  })
}
