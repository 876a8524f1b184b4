import { loadBls } from '@dare-consensus/crypto'
import { expect } from 'chai'
import { InvalidOptionsError, simulate } from '../../src/index.js'
import { passing } from '../passing.js'
import { stage } from './scene.js'

/** What each of the next few values costs, when the owner of the next height proposes it to an idle cluster. */
function ordinary({ cluster, hosts, annals, fill, level, wait }: ReturnType<typeof stage>, length: number) {
  const { afterGst } = cluster.network.traffic
  wait(100)
  const costs = hosts.slice(0, 4).map(() => {
    const [{ bytes, messages }, { nowMs }, { height }] = [afterGst, cluster, annals]
    fill(hosts[height % 4], height + 1, length)
    level(...hosts.slice(0, 4))
    const tookMs = cluster.nowMs - nowMs
    wait(20)
    return { owner: height % 4, tookMs, bytes: afterGst.bytes - bytes, messages: afterGst.messages - messages }
  })
  return costs.sort((a, b) => a.owner - b.owner)
}

describe('An ordinary height after a change', () => {
  for (const [protocol, length, tagBytes] of [
    ['dare', 64, 0],
    ['dare-paper', 64, 0],
    // The first message of a transfer names its committee, to each of three members.
    ['dare', 20_000, 3 * 3],
    ['stark', 20_000, 3 * 3]
  ] as const) {
    it(`has the same messages and delays as before, and ${tagBytes} bytes more, for ${length} bytes in ${protocol}`, () => {
      const scene = stage({ protocol, maxValueBytes: length })
      scene.cluster.network.wired = true
      const before = ordinary(scene, length)
      scene.change()
      expect(before[0].bytes).to.be.above(3 * length)
      expect(ordinary(scene, length)).to.deep.equal(before.map((cost) => ({ ...cost, bytes: cost.bytes + tagBytes })))
    })
  }
})

describe('With real signatures and resharing,', () => {
  it('a cluster grows from one member to four, and then loses its founder, under the founding key', async () => {
    const { hosts, operators, model, change, until } = stage({ members: 1, window: 1, bls: await loadBls() })
    change({ add: hosts.slice(1, 4) })
    change({ remove: [hosts[0]] })
    until(() => operators.dismissed.has(hosts[0]))
    expect(model.current.number).to.equal(2)
    expect(hosts.slice(0, 4).map(({ secrets }) => [...secrets.keys()])).to.deep.equal([
      [],
      ['share-2'],
      ['share-2'],
      ['share-2']
    ])
  })

  it('a random run of changes passes', async () => {
    expect(
      passing({ scenario: 'changes', nodes: 2, size: 64, deltaMs: 8, seed: 2 }, { bls: await loadBls() }).changes
    ).to.be.above(0)
  })
})

describe('The scenario changes', () => {
  it('refuses options that it cannot honour', () => {
    for (const options of [
      { protocol: 'quad' },
      { size: 7 },
      { proposers: 'one' },
      { bytesPerSecond: 1000 }
    ] as const) {
      expect(() => simulate({ scenario: 'changes', ...options })).to.throw(InvalidOptionsError, 'The scenario changes')
    }
  })

  it('gives the same run for one seed', () => {
    const play = () => {
      const lines: string[] = []
      return {
        lines,
        result: simulate({ scenario: 'changes', size: 64, deltaMs: 8 }, { transcript: (line) => lines.push(line) })
      }
    }
    const first = play()
    expect(first.lines.join()).to.include('takes up committee 1')
    expect(play()).to.deep.equal(first)
  })
})
