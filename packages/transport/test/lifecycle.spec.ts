import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect } from 'chai'
import { links, type LinksInit } from '../src/index.js'
import { linked, Member, roster, roundTrip, startCluster } from './cluster.js'
import { LINES, peerIdOf, startHost } from './hosts.js'
import { cleanUp, MiB, rejection, until } from './support.js'

async function runNode(...args: string[]): Promise<unknown> {
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', ...args], { timeout: 60_000 })
  return JSON.parse(stdout)
}

describe('links: lifecycle and settings', () => {
  afterEach(cleanUp)

  for (const line of LINES) {
    it(`leaves no timer or handle when it stops, on libp2p ${line}`, async () => {
      const result = await runNode(fileURLToPath(new URL('exit.ts', import.meta.url)), String(line))
      expect(result).to.deep.equal({ hadTimers: true, timersLeft: 0 })
    })
  }

  it('supplies Promise.withResolvers where it is missing', async () => {
    const script = `
      delete Promise.withResolvers
      await import('${new URL('../src/index.ts', import.meta.url).href}')
      const [kept, broken] = [Promise.withResolvers(), Promise.withResolvers()]
      kept.resolve(1)
      broken.reject(2)
      console.log(JSON.stringify([await kept.promise, await broken.promise.catch((reason) => reason)]))`
    expect(await runNode('--input-type=module', '--eval', script)).to.deep.equal([1, 2])
  })

  it('drops its queue on stop, even from inside a callback, and starts again', async () => {
    let stopped: Promise<void> | undefined
    const [a, b] = await startCluster([3, 3], {}, { onProgress: () => (stopped ??= b.links.stop()) })
    a.links.send(1, new Uint8Array(16 * MiB))
    await until(() => a.down.length > 0)
    await stopped
    expect([a.statusOf(1).queuedBytes, b.down, b.links.send(0, Uint8Array.of(1))]).to.deep.equal([0, [], false])
    await b.links.start()
    await linked(a, b)
    await roundTrip(a, b)
    expect(b.received).to.deep.equal([])
  })

  it('fails to start on a protocol that is taken, and leaves its owner alone', async () => {
    const [a, b] = await startCluster([3, 3])
    const second = new Member(a.host, await roster([], []))
    expect((await rejection(second.links.start())).name).to.equal('DuplicateProtocolHandlerError')
    await second.links.stop()
    await roundTrip(a, b)
  })

  it('names a bad recipient or an oversized message', async () => {
    const [a] = await startCluster([3, 3], { maxMessageBytes: 10 }, { maxMessageBytes: 10 })
    for (const to of [0, 2, -1, 0.5]) {
      expect(() => a.links.send(to, Uint8Array.of(1)))
        .to.throw()
        .with.property('name', 'UnknownPeerError')
    }
    const oversized = [new Uint8Array(5), new Uint8Array(6)]
    expect(() => a.links.send(1, oversized))
      .to.throw()
      .with.property('name', 'MessageTooLargeError')
  })

  it('names what is wrong with its settings', async () => {
    const { components } = await startHost(3, 0)
    const [self, other] = await Promise.all([peerIdOf(0), peerIdOf(1)])
    const member = (peerId: string, ...addresses: string[]) => ({ peerId, addresses })
    const cases: Array<[Partial<LinksInit>, string]> = [
      [{ members: [member(other)] }, 'does not list this node'],
      [{ members: [member(self), member(self)] }, 'twice'],
      [{ members: [member(self), member('nobody')] }, 'Member 1: cannot use "nobody"'],
      [{ members: [member(self), member(other, 'localhost:1')] }, 'cannot use "localhost:1"'],
      [{ members: [member(self), member(other, `/ip4/127.0.0.1/tcp/1/p2p/${self}`)] }, 'names another peer'],
      [{ network: new Uint8Array(65) }, 'network has 65 bytes'],
      [{ maxMessageBytes: 1.5 }, 'maxMessageBytes must be'],
      [{ maxQueuedBytes: 1 }, 'maxQueuedBytes must be'],
      [{ maxUnprocessedBytes: 2 ** 32 }, 'maxUnprocessedBytes must be']
    ]
    for (const [init, message] of cases) {
      const create = links({ members: [member(self)], onMessage: () => undefined, ...init })
      expect(() => create(components))
        .to.throw(message)
        .with.property('name', 'InvalidLinksInitError')
    }
  })
})
