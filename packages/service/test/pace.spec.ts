import { expect } from 'chai'
import { MAX_SAVED_MESSAGES, Pace } from '../src/member/pace.js'
import { bytesOf, cleanUp, onCleanup, startCluster, until } from './cluster.js'
import { tapWire } from './wire.js'

const HEIGHTS_IN_FLIGHT = 64

describe('the pace of a peer', () => {
  afterEach(cleanUp)

  function spend(count: number) {
    const pace = new Pace()
    onCleanup(() => pace.stop())
    const earned = []
    for (let message = 0; message < count; message++) pace.spend(() => earned.push(message))
    return { pace, earned }
  }

  it('holds back what is beyond its savings, until heights are delivered', () => {
    const { pace, earned } = spend(MAX_SAVED_MESSAGES + 40)
    expect(earned).to.have.length(MAX_SAVED_MESSAGES)
    pace.uponDelivered()
    expect(earned).to.have.length(MAX_SAVED_MESSAGES + 32)
    pace.uponDelivered()
    expect(earned).to.deep.equal([...Array(MAX_SAVED_MESSAGES + 40).keys()])
  })

  it('never holds back ten small messages and sixteen pieces for each height, with 64 heights in flight', () => {
    const perHeight = 10 + 16
    const { pace, earned } = spend(HEIGHTS_IN_FLIGHT * perHeight)
    for (let height = 1; height <= 1000; height++) {
      pace.uponDelivered()
      for (let i = 0; i < perHeight; i++) pace.spend(() => earned.push(i))
      expect(earned).to.have.length((HEIGHTS_IN_FLIGHT + height) * perHeight)
    }
  })

  it('lets everything through in the end, though nothing is delivered', async () => {
    const { earned } = spend(MAX_SAVED_MESSAGES + 250)
    await until(() => earned.length === MAX_SAVED_MESSAGES + 250)
  })

  it('bounds what a flooding member gets a node to read, while the others decide', async () => {
    const cluster = await startCluster()
    const rubbish = new Uint8Array(3)
    let pass
    let accepted = 0
    tapWire((sending) => {
      if (sending.from === 3 && sending.to === 0) pass = sending.pass
      sending.pass()
    })
    await cluster.members[3].consensus.propose(bytesOf(10))
    const fromMs = performance.now()
    const flood = setInterval(() => {
      while (pass(rubbish)) accepted++
    }, 1)
    onCleanup(() => clearInterval(flood))
    await until(() => accepted > 20_000)
    const { height } = await cluster.members[1].consensus.propose(bytesOf(10))
    await cluster.agreedLog(height)
    // The sender's queue and the receiver's allowance each hold 2 MiB, at 259 bytes a message.
    const held = (2 * 2 ** 21) / 259
    expect(accepted).to.be.below(held + MAX_SAVED_MESSAGES + 32 * height + (performance.now() - fromMs) + 100)
  })
})
