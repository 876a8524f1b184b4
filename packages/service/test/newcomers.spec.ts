// What could keep a node from learning of a committee, or from linking to it.
import { setMaxListeners } from 'node:events'
import { type HostStream, type LinksComponents, openStream } from '@dare-consensus/transport'
import { expect } from 'chai'
import { charterOf } from '../../core/src/membership/charter.js'
import { Charters } from '../src/committee/charters.js'
import { toHex } from '../src/hex.js'
import { Network } from '../src/member/network.js'
import type { Node } from '../src/node.js'
import { cleanUp, onCleanup, until } from './cluster.js'
import { createHost, peerIdOf } from './hosts.js'

const clusterId = new Uint8Array(32)

async function started(identity: number) {
  const host = await createHost(identity, {})
  onCleanup(() => host.stop())
  await host.start()
  const address = { peerId: host.peerId.toString(), addresses: host.getMultiaddrs().map(String) }
  return { components: host.services.probe.components as LinksComponents, address }
}

/** Only core checks a charter's signature. */
function uncheckedCharter(number: number) {
  const terms = { deltaMs: 1, window: 1, maxValueBytes: 1, leadersPerView: 1, groupSize: 1 }
  const committee = {
    number,
    fromHeight: 2,
    members: [],
    terms,
    publicShares: [],
    largestValueBytes: 1,
    adoption: 1,
    dealers: []
  }
  return charterOf(committee, new Uint8Array(96))
}

describe('a node that serves its charter', () => {
  afterEach(cleanUp)

  it('answers a newcomer and a stranger, while other strangers hold every place', async () => {
    const [server, hog, asker] = [await started(200), await started(201), await started(202)]
    const controller = new AbortController()
    onCleanup(() => controller.abort())
    const { signal } = controller
    setMaxListeners(0, signal)
    const charter = uncheckedCharter(1)

    // Each stream passes for another peer's, which spares the test a host for each.
    const callers: string[] = []
    const turnedAway: string[] = []
    const handle = (protocol: string, handler: (stream: HostStream, connection: unknown) => void) => {
      const admit = (stream: HostStream) => {
        const remotePeer = callers.length === 0 ? 'newcomer' : `stranger ${callers.length}`
        const abort = stream.abort.bind(stream)
        callers.push(remotePeer)
        stream.abort = (error) => {
          if (error.message === 'Ask again later') turnedAway.push(remotePeer)
          abort(error)
        }
        handler(stream, { remotePeer })
      }
      return server.components.registrar.handle(protocol, admit as never, { maxInboundStreams: 200 })
    }
    const host = { registrar: { handle } } as unknown as LinksComponents
    const init = { clusterId, signal, onCharter: () => undefined }
    await new Charters({ ...init, host, charter: () => charter, expects: (peerId) => peerId === 'newcomer' }).serve()
    const protocol = `/dare-consensus/${toHex(clusterId)}/committee/1.0.0`
    const hold = (by: typeof hog) => openStream(by.components, server.address, protocol, { signal })

    await hold(asker)
    await until(() => callers.length === 1)
    for (let count = 0; count < 64; count++) await hold(hog)
    await until(() => callers.length === 65)
    const learnt: Uint8Array[] = []
    const onCharter = (news: Uint8Array) => void learnt.push(Uint8Array.from(news))
    await new Charters({ ...init, host: asker.components, charter: () => undefined, onCharter }).swap(server.address)
    expect(learnt).to.deep.equal([charter])
    expect(turnedAway).not.to.include('newcomer')
  })

  it("takes a newcomer's charter, though a stranger has just used the allowance", async () => {
    const [server, stranger, newcomer] = [await started(200), await started(201), await started(202)]
    const controller = new AbortController()
    onCleanup(() => controller.abort())
    performance.now = () => 0
    onCleanup(() => Reflect.deleteProperty(performance, 'now'))
    const init = { clusterId, signal: controller.signal, onCharter: () => undefined }
    const taken: Uint8Array[] = []
    const onCharter = (news: Uint8Array) => void taken.push(Uint8Array.from(news))
    await new Charters({ ...init, host: server.components, charter: () => undefined, onCharter }).serve()
    await new Charters({ ...init, host: stranger.components, charter: () => uncheckedCharter(9) }).swap(server.address)
    await until(() => taken.length === 1)
    await new Charters({ ...init, host: newcomer.components, charter: () => uncheckedCharter(1) }).swap(server.address)
    await until(() => taken.length === 2)
    expect(taken[1]).to.deep.equal(uncheckedCharter(1))
  })
})

describe("a member's network", () => {
  afterEach(cleanUp)

  it('reports a peer of an adopted plan that it cannot dial, and keeps its other links', async () => {
    const { components: host } = await started(200)
    const [odd, relay, sound] = [await peerIdOf(50), await peerIdOf(51), await peerIdOf(52)]
    const problems: Error[] = []
    const node = {
      host,
      options: { membership: { clusterId, cluster: { members: [] } } },
      emit: (_: string, problem: Error) => problems.push(problem)
    }
    const network = new Network(node as unknown as Node, () => undefined)
    onCleanup(() => network.stop())
    network.link([
      { peerId: odd, addresses: [`/ip4/127.0.0.1/tcp/9/p2p/${relay}`] },
      { peerId: 'nobody', addresses: [] },
      { peerId: sound, addresses: [] }
    ])
    expect(network.unlinked).to.deep.equal([odd, sound])
    expect(problems.map(({ message }) => message)).to.satisfy(
      ([first, second, ...rest]: string[]) => first.includes(odd) && second.includes('nobody') && rest.length === 0
    )
  })
})
