import { CHECKPOINT_HEIGHTS as PERIOD, type Message } from '@dare-consensus/core'
import { readShelf } from '@dare-consensus/core/internal'
import { expect } from 'chai'
import type { Adversary } from '../../src/adversaries/agent.js'
import { Tenant } from '../../src/checkpoints/tenant.js'
import { checkCheckpoints } from '../../src/checks/checkpoints.js'
import { DELTA, Stage } from '../stage.js'

const SHAPE = { application: 'sim', chunks: 2, stride: 1 }
const [FAULTY, VICTIM] = [2, 3]

/**
 * Helps to certify the first checkpoint, and then keeps its shares to itself. So it alone has the later certificates. It
 * shows the victim the highest whose chunks its other signers have dropped, and serves it nothing.
 */
const withholder: Adversary = ({ world, outsiders, send }) => {
  const secrets = new Map<number, Extract<Message, { kind: 'checkpoint' }>>()
  const dropped = (height: number) =>
    outsiders.every((member) => world.node(member).read(readShelf()).drafts.every(({ box }) => box.height !== height))
  return {
    send(to, message) {
      if ((message.kind !== 'attest' && message.kind !== 'checkpoint') || message.checkpoint === PERIOD)
        return send(to, message)
      if (message.kind === 'checkpoint') secrets.set(message.checkpoint, message)
    },
    receive(from, { kind }) {
      if (from !== VICTIM || (kind !== 'keep' && kind !== 'status' && kind !== 'want-chunk')) return true
      const bait = secrets.get(Math.max(...[...secrets.keys()].filter(dropped)))
      if (bait !== undefined) send([VICTIM], { ...bait, kept: true })
      return false
    }
  }
}

describe('A member that withholds its shares of checkpoints', () => {
  for (const [protocol, slow] of [
    ['dare', [1]],
    ['stark', [0, 1]]
  ] as const) {
    it(`cannot lure another to a state that nobody has, in ${protocol}, while ${slow.length} offers are late`, () => {
      const stage = new Stage(protocol, { maxValueBytes: 100 })
      const { world, ledger } = stage
      const tenants = world.nodes.map((node) => new Tenant(world, node, SHAPE, { retainHeights: 1, durable: true }))
      checkCheckpoints(world, SHAPE, tenants)
      stage.corrupt([FAULTY], withholder)
      stage.load(Infinity, [0, 1, FAULTY])
      stage.start([VICTIM])
      stage.until('four checkpoints were signed in vain', () => tenants[0].height > 5 * PERIOD + 8)
      expect(tenants[0].first).to.equal(PERIOD + 1)

      const timelyMs = world.nowMs + 8 * DELTA
      stage.intercept = (packet) => {
        const late = packet.message.kind === 'checkpoint' && slow.some((member) => member === packet.from.member)
        if (late) world.network.deliver(packet, Math.max(timelyMs, world.nowMs + stage.delayMs))
        return late
      }
      world.node(VICTIM).boot()
      const back = () => tenants[VICTIM].height > 5 * PERIOD && tenants[0].first > 5 * PERIOD
      stage.until('the victim was back', () => back() || ledger.height > 20 * PERIOD)
      expect(tenants[VICTIM].height, "the victim's application").to.be.above(5 * PERIOD)
      expect(tenants[0].first, 'the first height that is not pruned').to.be.above(5 * PERIOD)
    })
  }
})
