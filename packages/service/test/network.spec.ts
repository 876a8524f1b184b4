import { setTimeout as sleep } from 'node:timers/promises'
import { links } from '@dare-consensus/transport'
import { expect } from 'chai'
import { bytesOf, cleanUp, MiB, onCleanup, startCluster, until } from './cluster.js'
import { createHost, portOf } from './hosts.js'
import { type Sending, tapWire } from './wire.js'

/** No timer of consensus ends within a test. */
const ENDLESS = { deltaMs: 3_600_000 }

function record() {
  const sent: Sending[] = []
  tapWire((sending) => {
    sent.push(sending)
    sending.pass()
  })
  return (kind: string) => sent.filter(({ message }) => message.kind === kind)
}

describe("a member's network", () => {
  afterEach(cleanUp)

  async function relaysOf({ consensus }) {
    const sent = record()
    consensus.propose(bytesOf(MiB)).catch(() => undefined)
    await until(() => sent('manifest').length > 0)
    return sent('manifest')[0].message.relays
  }

  it('gives up at once on an opener whose link has gone down', async () => {
    const cluster = await startCluster({ settings: ENDLESS })
    const [first, second] = cluster.members
    await first.stop()
    await until(() => second.consensus.status().connected === 3)
    second.consensus.propose(bytesOf(100)).catch(() => undefined)
    await until(() => second.events.timeout.length > 0)
    expect(second.events.timeout[0]).to.include({ height: 1, opener: 0 })
  })

  it('does not take a member for down while links first come up', async () => {
    const cluster = await startCluster({ settings: ENDLESS, down: [3] })
    expect(await relaysOf(cluster.members[0])).to.deep.equal([1, 2, 3])
  })

  it('gives no stripe to a member that has not linked long after the start', async () => {
    const cluster = await startCluster({ down: [3] })
    await sleep(4 * cluster.file.settings.deltaMs + 10)
    expect(await relaysOf(cluster.members[0])).to.deep.equal([1, 2])
  })

  it("never withdraws a transfer's pieces, and lets no queued piece keep its whole value", async () => {
    const cluster = await startCluster({ settings: ENDLESS })
    const sent = record()
    await cluster.agreedLog((await cluster.members[0].consensus.propose(bytesOf(MiB))).height)
    expect(new Set(sent('piece').map(({ from }) => from)).size).to.equal(4)
    for (const { signal, pieces } of sent('piece')) {
      expect(signal).to.be.undefined
      for (const { buffer } of pieces) expect(buffer.byteLength).to.be.below(MiB / 3)
    }
  })

  it('refuses a member whose links know no versions, as in 0.1.0, and says that it must upgrade', async () => {
    const cluster = await startCluster({ down: [3] })
    const [first, , , last] = cluster.members
    const network = Buffer.from(first.consensus.status().clusterId, 'hex')
    const old = await createHost(3, { links: links({ members: cluster.file.members, network, onMessage() {} }) })
    onCleanup(() => old.stop())
    await old.start()
    last.relay.target = portOf(old)
    await until(() => first.events.problem.length > 0)
    expect(first.events.problem[0].name).to.equal('VersionMismatchError')
    expect(first.events.problem[0].message).to.match(/^Member 3 .* The peer must upgrade$/)
    expect(first.consensus.status().links.map(({ version }) => version)).to.deep.equal([2, 2, undefined])
  })
})
