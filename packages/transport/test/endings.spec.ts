import { expect } from 'chai'
import { type HostStream, messageStream } from '../src/index.js'
import { handle, type Line, openStream, PAIRINGS, startHost } from './hosts.js'
import { Relay } from './relay.js'
import { cleanUp, rejection, until } from './support.js'

const PROTOCOL = '/test/fetch/1.0.0'
const LIMIT = { maxMessageBytes: 1024 }

/** The client has sent a request and closed its side, and the server has read both. */
async function afterRequest(lines: readonly [Line, Line]) {
  const [first, second] = await Promise.all([startHost(lines[0], 0), startHost(lines[1], 1)])
  const relay = await Relay.start(second.port)
  const accepted: HostStream[] = []
  await handle(second, PROTOCOL, (stream) => accepted.push(stream))
  const client = messageStream(await openStream(first, { ...second, port: relay.port }, PROTOCOL), LIMIT)
  await client.write(Uint8Array.of(1))
  await client.close()
  await until(() => accepted.length > 0)
  const server = messageStream(accepted[0], LIMIT)
  expect([await server.read(), await server.read()]).to.deep.equal([Uint8Array.of(1), undefined])
  return { client, server, relay, first, second }
}

const ENDINGS = {
  'the peer resets it': ({ server }) => server.abort(new Error('Failed')),
  'the socket is cut': ({ relay }) => relay.cut(),
  'the peer drops the connection': ({ second }) => second.connections()[0].abort(new Error('Gone')),
  'our host drops the connection': ({ first }) => first.connections()[0].abort(new Error('Gone')),
  'our host closes the connection': ({ first }) => first.connections()[0].close()
}

describe('a message stream whose own side is closed', () => {
  afterEach(cleanUp)

  for (const lines of PAIRINGS) {
    for (const [ending, end] of Object.entries(ENDINGS)) {
      it(`fails when ${ending}, from libp2p ${lines.join(' to ')}`, async () => {
        const parts = await afterRequest(lines)
        await parts.server.write(Uint8Array.of(2))
        expect(await parts.client.read()).to.deep.equal(Uint8Array.of(2))
        const failure = rejection(parts.client.read())
        await end(parts)
        expect((await failure).name).to.equal('LinkClosedError')
      })
    }
  }
})
