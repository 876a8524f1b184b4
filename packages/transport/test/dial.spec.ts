import { expect } from 'chai'
import { dialFailure } from '../src/dialling/dial.js'
import { LinksService } from '../src/service.js'
import { DEFAULT_TIMING } from '../src/timing.js'
import { peerIdOf, startHost } from './hosts.js'
import { cleanUp, onCleanup, until } from './support.js'

describe('a dial, as in a browser', () => {
  afterEach(cleanUp)

  it('has its own time for WebRTC', async () => {
    const { components } = await startHost(3, 0)
    // A stand-in for addresses that never answer.
    components.connectionManager.openConnection = (_, { signal }) =>
      new Promise((_, reject) => signal?.addEventListener('abort', reject))
    const relay = `/ip4/127.0.0.1/tcp/1/ws/p2p/${await peerIdOf(2)}`
    const members = [
      { peerId: await peerIdOf(0), addresses: [] },
      { peerId: await peerIdOf(1), addresses: [`${relay}/p2p-circuit/webrtc`, `${relay}/p2p-circuit`] }
    ]
    const timing = { ...DEFAULT_TIMING, dialTimeoutMs: 1, webRtcDialTimeoutMs: 7 }
    const links = new LinksService(components, { members, onMessage: () => undefined }, timing)
    onCleanup(() => links.stop())
    await links.start()
    await until(() => links.status()[0].lastError !== undefined)
    expect(links.status()[0].lastError?.message).to.match(/webrtc\S+ No answer in 7 ms; \S+ No answer in 1 ms$/)
  })

  it('puts a bare event into words', () => {
    expect(dialFailure(new Event('error'))).to.match(/^the connection failed/)
    expect(dialFailure(new Event('close'))).to.match(/^the connection closed/)
  })
})
