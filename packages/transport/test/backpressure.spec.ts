import { expect } from 'chai'
import { MAX_SMALL_BYTES } from '../src/link/frames.js'
import { costOf, SMALL_LANE_BYTES } from '../src/lanes/lanes.js'
import { type Member, roundTrip, type Settings, startCluster } from './cluster.js'
import { LINES } from './hosts.js'
import { bytesOf, cleanUp, digest, MiB, rejection, until } from './support.js'

const LIMITS = { maxMessageBytes: MiB }

/** A receiver that finishes with no message of the given length until it is told to. */
function slowReceiver(bytes: number): { settings: Settings; release(): void } {
  let release = (): void => undefined
  const gate = new Promise<void>((resolve) => (release = resolve))
  return { settings: { ...LIMITS, onMessage: (_, message) => (message.length === bytes ? gate : undefined) }, release }
}

/** Sends until refused, and returns what was accepted. */
function fill(from: Member, to: number, bytes: number, seed: number): Uint8Array[] {
  const accepted = []
  for (let next = bytesOf(bytes, seed); from.links.send(to, next); next = bytesOf(bytes, seed + accepted.length)) {
    accepted.push(next)
  }
  return accepted
}

describe('links: backpressure', () => {
  afterEach(cleanUp)

  for (const line of LINES) {
    it(`bounds both ends of the large lane, and holds up nothing else, on libp2p ${line}`, async () => {
      const slow = slowReceiver(MiB)
      const [a, b, c] = await startCluster([line, line, line], LIMITS, slow.settings, LIMITS)
      const sent = fill(a, 1, MiB, 0)
      expect(sent).to.have.length(2)
      await until(() => b.received.length === 2 && a.ready.length === 3)
      sent.push(...fill(a, 1, MiB, 10))
      let drained = false
      void a.links.drained(1).then(() => (drained = true))

      for (let i = 1; i <= 5; i++) {
        expect(a.links.send(2, bytesOf(MiB))).to.equal(true)
        await until(() => c.received.length === i)
      }
      await roundTrip(a, b)
      expect(b.received).to.have.length(2)
      expect(a.statusOf(1).queuedBytes).to.equal(2 * MiB)
      expect([drained, a.ready.length]).to.deep.equal([false, 3])
      // Another sender has an allowance of its own.
      c.links.send(1, bytesOf(MiB, 99))
      await until(() => b.received.length === 3)
      expect(b.received.pop()?.from).to.equal(2)

      slow.release()
      await until(() => drained && b.received.length === 4 && a.ready.length === 4)
      expect(b.messages.map(digest)).to.deep.equal(sent.map(digest))
      expect(a.down).to.deep.equal([])
    })
  }

  for (const bytes of [0, MAX_SMALL_BYTES]) {
    it(`bounds both ends of the small lane, with messages of ${bytes} bytes`, async () => {
      const slow = slowReceiver(bytes)
      const [a, b] = await startCluster([3, 3], LIMITS, slow.settings)
      const room = Math.floor(SMALL_LANE_BYTES / costOf(bytes))
      expect(fill(a, 1, bytes, 0)).to.have.length(room)
      await until(() => b.received.length === room)
      expect(fill(a, 1, bytes, 0)).to.have.length(room)

      a.links.send(1, bytesOf(MiB))
      await until(() => b.messages.at(-1)?.length === MiB)
      expect(b.received).to.have.length(room + 1)
      slow.release()
      await until(() => b.received.length === 2 * room + 1)
    })
  }

  it('gives a peer no fresh allowance for reconnecting', async () => {
    const slow = slowReceiver(MiB)
    const [a, b] = await startCluster([3, 3], LIMITS, slow.settings)
    fill(a, 1, MiB, 0)
    await until(() => b.received.length === 2)
    await a.links.stop()
    await a.links.start()
    await a.links.drained(1)
    a.links.send(1, bytesOf(MiB))
    await until(() => b.statusOf(0).connected)
    await roundTrip(a, b)
    await roundTrip(a, b)
    expect([b.received.length, a.statusOf(1).queuedBytes]).to.deep.equal([2, MiB])
    slow.release()
    await until(() => b.received.length === 3)
  })

  it('rejects a wait for room when it is aborted, or when the service stops', async () => {
    const [a, b] = await startCluster([3, 3])
    await b.links.stop()
    await until(() => a.down.length === 1)
    const controller = new AbortController()
    const reason = new Error('No longer wanted')
    const aborted = rejection(a.links.drained(1, { signal: controller.signal }))
    const stopped = rejection(a.links.drained(1))
    controller.abort(reason)
    expect(await aborted).to.equal(reason)
    await a.links.stop()
    expect((await stopped).name).to.equal('LinksStoppedError')
    expect((await rejection(a.links.drained(1))).name).to.equal('LinksStoppedError')
  })
})
