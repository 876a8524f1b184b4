import { MAX_CHUNK_BYTES } from '@dare-consensus/core'
import { expect } from 'chai'
import { Rations } from '../src/member/rations.js'
import { bytesOf, cleanUp, onCleanup, startCluster, until } from './cluster.js'
import { tapWire } from './wire.js'

const LARGEST = 400
const SAVED = LARGEST / 4

describe('the rations of large messages', () => {
  afterEach(cleanUp)

  function open({ faulty = 1, deltaMs = 3_600_000 } = {}) {
    const rations = new Rations()
    rations.uponSeated({ faulty, deltaMs }, LARGEST)
    onCleanup(() => rations.stop())
    const released = { a: 0, b: 0, c: 0, d: 0 }
    const send = (peer: keyof typeof released, count: number, kind: 'piece' | 'value' | 'chunk' = 'piece') => {
      for (let sent = 0; sent < count; sent++) rations.spend(peer, { kind }, 10, () => (released[peer] += 10))
    }
    return { rations, released, send }
  }

  it('let a lone flooder send as much as the busiest other peer, and not as much as all together', () => {
    const { released, send } = open()
    send('a', 1000)
    expect(released.a).to.equal(SAVED)
    for (let round = 0; round < 50; round++) for (const peer of ['b', 'c', 'd'] as const) send(peer, 1)
    expect(released).to.deep.equal({ a: 500, b: 500, c: 500, d: 500 })
  })

  it('never hold back more than t peers', () => {
    const { released, send } = open({ faulty: 2 })
    send('a', 90)
    send('b', 80)
    expect(released).to.include({ a: SAVED, b: SAVED })
    send('c', 70)
    expect(released).to.include({ a: 700, b: 700, c: 700 })
  })

  it('give a proposer the length of its delivered value', () => {
    const { rations, released, send } = open()
    send('a', 100)
    rations.uponDelivered('b', 300)
    rations.uponDelivered('a', 200)
    expect(released.a).to.equal(SAVED + 200)
  })

  it('charge nothing for one answer to each request', () => {
    const { rations, released, send } = open()
    send('a', 100)
    for (const kind of ['fetch', 'want-chunk', 'resend'] as const) rations.uponSent('a', { kind })
    send('a', 1, 'value')
    send('a', 5, 'chunk')
    expect(released.a).to.equal(SAVED + 20)
  })

  it('let everything through once nothing is delivered, and t peers at most send', async () => {
    let nowMs = 0
    performance.now = () => nowMs
    onCleanup(() => Reflect.deleteProperty(performance, 'now'))
    const { rations, released, send } = open({ deltaMs: 1 })
    rations.uponDelivered('b', 0)
    nowMs = 1000
    send('b', 1)
    send('a', 15)
    rations.spend('a', undefined, 2 ** 40, () => (released.c = 1))
    await until(() => released.a === 150)
    expect(released.c).to.equal(0)
    nowMs = 2000
    send('a', 1)
    await until(() => released.c === 1)
  })

  it('hold nothing of a peer that is removed', () => {
    const { rations, released, send } = open()
    send('a', 100)
    rations.remove('a')
    expect(released.a).to.equal(1000)
  })

  it('bound what a flooding member gets a node to read, while the others decide', async () => {
    const cluster = await startCluster({ settings: { maxValueBytes: MAX_CHUNK_BYTES, deltaMs: 60_000 } })
    const rubbish = new Uint8Array(MAX_CHUNK_BYTES / 4)
    let pass
    let accepted = 0
    tapWire((sending) => {
      if (sending.from === 3 && sending.to === 0) pass = sending.pass
      sending.pass()
    })
    await cluster.members[3].consensus.propose(bytesOf(10))
    const flood = setInterval(() => {
      while (pass(rubbish)) accepted++
    }, 1)
    onCleanup(() => clearInterval(flood))
    // The sender's queue holds six of the largest messages, and the receiver's allowance two.
    await until(() => accepted >= 4 * 8)
    for (let count = 0; count < 8; count++) await cluster.members[1].consensus.propose(bytesOf(10))
    expect(accepted).to.be.below(4 * 9)
  })
})
