import { expect } from 'chai'
import { Rations } from '../src/member/rations.js'
import { cleanUp, onCleanup, until } from './cluster.js'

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

  it('let everything through once the log has stood still', async () => {
    const { rations, released, send } = open({ deltaMs: 5 })
    rations.uponDelivered('b', 0)
    send('a', 2)
    rations.spend('a', undefined, 2 ** 40, () => (released.b = 1))
    expect(released.b).to.equal(0)
    await until(() => released.b === 1)
  })

  it('hold nothing of a peer that is removed', () => {
    const { rations, released, send } = open()
    send('a', 100)
    rations.remove('a')
    expect(released.a).to.equal(1000)
  })
})
