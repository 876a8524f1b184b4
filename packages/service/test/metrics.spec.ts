import { expect } from 'chai'
import { registerMetrics } from '../src/metrics.js'

describe("a host's metrics", () => {
  it('have a group for each cluster, and the first keeps the plain name', () => {
    const groups = new Map()
    // Stand-ins for libp2p's registry, and for two services.
    const host = { metrics: { registerMetricGroup: (name, group) => groups.set(name, group) } }
    for (const height of [1, 2]) {
      registerMetrics(host as never, { status: () => ({ clusterId: `${height}`.repeat(64), height }) } as never)
    }
    expect([...groups].map(([name, group]) => [name, group.calculate().height])).to.eql([
      ['libp2p_dare_status', 1],
      ['libp2p_dare_status_22222222', 2]
    ])
  })
})
