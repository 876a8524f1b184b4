import { expect } from 'chai'
import { uint32 } from '../src/link/frames.js'
import { type HostStream, type MessageStream, messageStream } from '../src/index.js'
import { openPipe } from '../src/host/pipe.js'
import { handle, type Host, type Line, openStream, PAIRINGS, startHost } from './hosts.js'
import { bytesOf, cleanUp, digest, KiB, MiB, rejection, until } from './support.js'

const PROTOCOL = '/test/fetch/1.0.0'
const LIMIT = { maxMessageBytes: 32 * MiB }

class Hosts {
  private readonly accepted: HostStream[] = []

  private constructor(
    readonly client: Host,
    readonly server: Host
  ) {}

  static async start(lines: readonly [Line, Line]): Promise<Hosts> {
    const hosts = new Hosts(await startHost(lines[0], 0), await startHost(lines[1], 1))
    await handle(hosts.server, PROTOCOL, (stream) => hosts.accepted.push(stream))
    return hosts
  }

  async raw(): Promise<[HostStream, HostStream]> {
    const stream = await openStream(this.client, this.server, PROTOCOL)
    await until(() => this.accepted.length > 0)
    return [stream, this.accepted.pop() as HostStream]
  }

  async pair(): Promise<[MessageStream, MessageStream]> {
    const [client, server] = await this.raw()
    return [messageStream(client, LIMIT), messageStream(server, LIMIT)]
  }

  /** Round trips on another stream of the same connection, in which a writer that is free to would get far. */
  async letTrafficFlow(rounds = 20): Promise<void> {
    const [client, server] = await this.pair()
    for (let i = 0; i < rounds; i++) {
      await Promise.all([client.write(new Uint8Array(KiB)), server.read()])
      await Promise.all([server.write(new Uint8Array(KiB)), client.read()])
    }
    client.abort(new Error('Done'))
  }
}

describe('message streams', () => {
  afterEach(cleanUp)

  for (const lines of PAIRINGS) {
    describe(`from libp2p ${lines.join(' to ')}`, () => {
      it('answers a request with a large value, and releases the stream', async () => {
        const hosts = await Hosts.start(lines)
        const [client, server] = await hosts.pair()
        const responses = [new Uint8Array(0), bytesOf(lines[0] === lines[1] ? 32 * MiB : MiB), bytesOf(3)]
        await client.write([Uint8Array.of(1), Uint8Array.of(2, 3)])
        await client.close()
        expect((await rejection(client.write(Uint8Array.of(4)))).name).to.equal('LinkClosedError')
        expect([await server.read(), await server.read()]).to.deep.equal([Uint8Array.of(1, 2, 3), undefined])

        const written = Promise.all([...responses.map((response) => server.write(response)), server.close()])
        const read = await Promise.all([client.read(), client.read(), client.read(), client.read()])
        expect(read.map(digest)).to.deep.equal([...responses.map(digest), undefined])
        await written
        await until(() => [hosts.client, hosts.server].every((host) => host.connections()[0]?.streams.length === 0))
      })

      it('keeps messages that arrived, with the close, before anyone read', async () => {
        const hosts = await Hosts.start(lines)
        const [raw, late] = await hosts.raw()
        const client = messageStream(raw, LIMIT)
        await Promise.all([client.write(Uint8Array.of(1)), client.write(Uint8Array.of(2)), client.close()])
        await hosts.letTrafficFlow()
        const server = messageStream(late, LIMIT)
        expect(await server.read()).to.deep.equal(Uint8Array.of(1))
        await Promise.all([server.write(Uint8Array.of(3)), server.write(Uint8Array.of(4)), server.close()])
        await hosts.letTrafficFlow()
        const rest = await Promise.all([server.read(), server.read(), client.read(), client.read(), client.read()])
        expect(rest.map((message) => message?.[0])).to.deep.equal([2, undefined, 3, 4, undefined])
      })

      it('holds a writer to the pace of its reader', async () => {
        const hosts = await Hosts.start(lines)
        const [client, server] = await hosts.pair()
        const message = bytesOf(64 * KiB)
        let written = 0
        const writing = rejection(
          (async () => {
            for (; ; written++) await server.write(message)
          })()
        )
        const reads = 200
        for (let i = 0; i < reads; i++) {
          expect(digest(await client.read())).to.equal(digest(message))
          await hosts.letTrafficFlow(1)
        }
        // yamux decides how much may be on its way: at most two of its largest windows.
        expect((written - reads) * message.length).to.be.below(33 * MiB)
        let before
        do {
          before = written
          await hosts.letTrafficFlow()
        } while (written > before)
        while (written === before) expect((await client.read())?.length).to.equal(message.length)
        client.abort(new Error('Enough'))
        expect((await writing).name).to.equal('LinkClosedError')
      })

      it('fails a blocked write when the connection is lost after the request was closed', async () => {
        const hosts = await Hosts.start(lines)
        const [client, server] = await hosts.pair()
        await client.close()
        expect(await server.read()).to.equal(undefined)
        const writing = rejection(server.write(new Uint8Array(32 * MiB)))
        await hosts.letTrafficFlow()
        hosts.client.connections()[0]?.abort(new Error('Gone'))
        expect((await writing).name).to.equal('LinkClosedError')
      })

      it('refuses an oversized length, and a message that is cut short', async () => {
        const hosts = await Hosts.start(lines)
        const inputs = [
          [uint32(2 ** 32 - 1), 'MessageTooLargeError'],
          [Uint8Array.of(0, 0), 'LinkClosedError'],
          [Uint8Array.of(0, 0, 0, 2, 1), 'LinkClosedError']
        ] as const
        for (const [bytes, name] of inputs) {
          const [raw, accepted] = await hosts.raw()
          const ignore = (): void => undefined
          const pipe = openPipe(raw, { onData: ignore, onWritable: ignore, onEnd: ignore, onBroken: ignore })
          pipe.write(bytes)
          await pipe.end()
          const server = messageStream(accepted, LIMIT)
          const error = await rejection(server.read())
          expect(error.name).to.equal(name)
          expect(await rejection(server.write(bytes))).to.equal(error)
          await until(() => raw.status !== 'open')
        }
      })

      it('stays usable after an oversized write, and resets when a signal aborts', async () => {
        const [client, server] = await (await Hosts.start(lines)).pair()
        expect((await rejection(client.write(new Uint8Array(32 * MiB + 1)))).name).to.equal('MessageTooLargeError')
        await client.write(Uint8Array.of(1))
        expect(await server.read()).to.deep.equal(Uint8Array.of(1))

        const controller = new AbortController()
        const reason = new Error('Too slow')
        const failures = Promise.all([rejection(client.read({ signal: controller.signal })), rejection(server.read())])
        controller.abort(reason)
        const [ours, theirs] = await failures
        expect([ours, theirs.name]).to.deep.equal([reason, 'LinkClosedError'])
      })
    })
  }
})
