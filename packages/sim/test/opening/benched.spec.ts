// A correct member that has been down is benched, and stand-ins open its heights. They must not cost it its values.
import { expect } from 'chai'
import { OPENING_TACTICS } from '../../dist/adversaries/turn-tactics.js'
import { valueDeltas } from '../../dist/checks/promptness.js'
import { Scene } from './scene.js'

const VICTIM = 1

/** The others keep the log busy, and the victim is down until it is benched for hundreds of heights. */
function bench(scene: Scene): void {
  const victim = scene.world.node(VICTIM)
  scene.start().load([0, 2])
  victim.crash()
  const benchedFor = () =>
    (scene.head(0)?.offenders.find(({ member }) => member === VICTIM)?.benchedUntil ?? 0) - scene.ledger.height
  expect(scene.run(2000, () => benchedFor() > 200)).to.equal(true)
  // Turns that it was given before must fail too, or they would end the bench.
  const { height } = scene.ledger
  scene.run(2000, () => scene.ledger.height > height + 2 * scene.world.parameters.window)
  victim.boot()
  scene.run(5)
  expect(benchedFor()).to.be.above(100)
}

describe('a benched member', () => {
  it('gets its value decided though validate fails once at each height', () => {
    const scene = new Scene()
    bench(scene)
    const tried = new Set<string>()
    scene.world.conditions.fails = ({ member }, job) => {
      if (job.type !== 'validate' || job.proposer !== VICTIM || member === VICTIM) return false
      const call = `${member} ${job.height}`
      return !tried.has(call) && tried.add(call).size > 0
    }
    const { height } = scene.ledger
    scene.propose(VICTIM)
    expect(scene.decides(valueDeltas(scene.world.parameters, 1 / 20))).to.equal(true)
    expect(scene.ledger.height - height).to.be.below(40)
  })

  for (const window of [8, 12]) {
    it(`is not censored by a faulty stand-in, in a window of ${window}`, () => {
      const scene = new Scene({ window })
      scene.besiege(3, VICTIM, OPENING_TACTICS.censor)
      bench(scene)
      for (let count = 0; count < 6; count++) {
        const { height } = scene.ledger
        scene.propose(VICTIM)
        expect(scene.decides(valueDeltas(scene.world.parameters, 1 / 20))).to.equal(true)
        expect(scene.ledger.height - height).to.be.below(60)
      }
    })
  }
})
