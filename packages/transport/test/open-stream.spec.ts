import { expect } from 'chai'
import { messageStream, openStream } from '../src/index.js'
import { addressOf, handle, type Line, LINES, peerIdOf, startHost } from './hosts.js'
import { Relay } from './relay.js'
import { cleanUp, rejection, until } from './support.js'

const PROTOCOL = '/test/open/1.0.0'

async function pair(line: Line) {
  const [client, server] = await Promise.all([startHost(line, 0), startHost(line, 1)])
  await handle(server, PROTOCOL, (stream) => {
    void messageStream(stream, { maxMessageBytes: 1 }).write(Uint8Array.of(7))
  })
  const open = async (ports: number[], signal = new AbortController().signal) => {
    const peer = { peerId: await peerIdOf(1), addresses: ports.map(addressOf) }
    return messageStream(await openStream(client.components, peer, PROTOCOL, { signal }), { maxMessageBytes: 1 }).read()
  }
  return { client, server, open }
}

async function silentPort() {
  const relay = await Relay.start()
  relay.silent = true
  return relay
}

describe('openStream', () => {
  afterEach(cleanUp)

  it('gets past an address that never answers, on both lines', async () => {
    const { port } = await silentPort()
    for (const answer of await Promise.all(
      LINES.map(async (line) => {
        const { server, open } = await pair(line)
        return open([port, server.port])
      })
    )) {
      expect(answer).to.deep.equal(Uint8Array.of(7))
    }
  })

  for (const line of LINES) {
    it(`uses a connection that exists, on libp2p ${line}`, async () => {
      const { client, server, open } = await pair(line)
      await open([server.port])
      expect(await open([])).to.deep.equal(Uint8Array.of(7))
      expect(client.connections()).to.have.length(1)
    })

    it(`takes the first protocol that the peer has, at an address with its id, on libp2p ${line}`, async () => {
      const { client, server } = await pair(line)
      await handle(server, '/test/open/0.9.0', () => undefined)
      const peerId = await peerIdOf(1)
      const peer = { peerId, addresses: [`${addressOf(server.port)}/p2p/${peerId}`] }
      const open = (...versions: string[]) => {
        const protocols = versions.map((version) => `/test/open/${version}`)
        return openStream(client.components, peer, protocols, { signal: new AbortController().signal })
      }
      expect((await open('2.0.0', '1.0.0', '0.9.0')).protocol).to.equal(PROTOCOL)
      expect((await open('0.9.0', '1.0.0')).protocol).to.equal('/test/open/0.9.0')
      expect((await rejection(open('3.0.0', '2.0.0'))).name).to.equal('UnsupportedProtocolError')
      expect((await rejection(open())).message).to.include('at least one protocol')
    })

    it(`names each address that failed, and refuses another peer, on libp2p ${line}`, async () => {
      const { open } = await pair(line)
      const ports = [(await Relay.start()).port, (await startHost(line, 2)).port]
      const error = await rejection(open(ports))
      expect(error.name).to.equal('PeerUnreachableError')
      for (const port of ports) expect(error.message).to.include(`${addressOf(port)}: `)
      expect((await rejection(open([]))).message).to.include('no known address')
    })

    it(`throws the reason of an abort, on libp2p ${line}`, async () => {
      const { server, open } = await pair(line)
      const silent = await silentPort()
      const controller = new AbortController()
      const opening = rejection(open([silent.port, server.port], controller.signal))
      await until(() => silent.accepted > 0)
      controller.abort(new Error('enough'))
      expect(await opening).to.equal(controller.signal.reason)
      expect(await rejection(open([server.port], controller.signal))).to.equal(controller.signal.reason)
    })
  }
})
