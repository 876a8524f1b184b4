import { createPrivateKey, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { links } from '@dare-consensus/transport'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { multiaddr } from '@multiformats/multiaddr'
import { expect } from 'chai'
import { WebSocket } from 'ws'
import { bytesOf, cleanUp, digest, MiB, onCleanup, rejection } from '../../../packages/transport/test/support.js'
import { makeCertificate } from '../../../test/lab/certificate.js'
import { checkPorts } from '../src/home/config.js'
import { readTls } from '../src/home/tls.js'
import { startHost } from '../src/host.js'
import { ipv6Counterparts } from '../src/listen.js'
import { webSocketTarget } from '../src/websockets/target.js'
import { dare, scratchFolder } from './command.js'
import { editJson, expectRefusal, freePorts, initMembers, readJsonFile, startAll, stopAll, until } from './members.js'

async function host(listen: string[], more = {}) {
  const privateKey = await generateKeyPair('Ed25519')
  const node = await startHost({ privateKey, listen, members: [], mdns: false, services: {}, ...more })
  onCleanup(() => node.stop())
  return Object.assign(node, { port: Number(String(node.getMultiaddrs()[0]).split('/')[4]) })
}

const ended = (socket) => new Promise((resolve) => socket.on('error', () => undefined).on('close', resolve))

describe('WebSockets', () => {
  const { path } = scratchFolder()
  const WS = '/ip4/127.0.0.1/tcp/0/ws'
  const WSS = '/ip4/127.0.0.1/tcp/0/tls/ws'
  let files: ReturnType<typeof makeCertificate>
  before(() => (files = makeCertificate(path('own'))))
  afterEach(cleanUp)

  it('link members that `dare run` started, one of them behind TLS', async () => {
    const port = await freePorts(2)
    const members = await initMembers(path('pair'), 2, '--ws-port', `${port}`)
    onCleanup(() => stopAll(members))
    expect(readJsonFile(path('pair', 'cluster.json')).members[1].addresses[1]).to.equal(
      `/ip4/127.0.0.1/tcp/${port + 1}/ws`
    )
    editJson(members[0].file('config.json'), (json) => {
      Object.assign(json, { listen: [`/ip4/127.0.0.1/tcp/${port}/tls/ws`], tls: { ...files, key: '../../own.key' } })
    })
    for (const member of members) {
      editJson(member.file('cluster.json'), ({ members }) => {
        members[0].addresses = [`/dns4/localhost/tcp/${port}/wss`]
        members[1].addresses = []
      })
    }
    process.env.NODE_EXTRA_CA_CERTS = files.certificate
    await startAll(members).finally(() => delete process.env.NODE_EXTRA_CA_CERTS)
    expect(await members[1].propose(randomBytes(MiB))).to.include({ bytes: MiB, proposer: 1 })
    expect(await members[0].stop()).to.equal(0)
    expect(members[0].job?.stderr).not.to.match(/cannot use/)
  })

  it('carry large messages both ways', async () => {
    const port = await freePorts(1)
    const keys = [await generateKeyPair('Ed25519'), await generateKeyPair('Ed25519')]
    const addresses = [[`/ip4/127.0.0.1/tcp/${port}/ws`], []]
    const members = keys.map((key, i) => ({ peerId: peerIdFromPrivateKey(key).toString(), addresses: addresses[i] }))
    const received: Array<string | undefined> = []
    const onMessage = (from: number, message: Uint8Array) => void (received[from] = digest(message))
    const hosts = []
    for (const [i, privateKey] of keys.entries()) {
      hosts.push(await host(addresses[i], { privateKey, services: { links: links({ members, onMessage }) } }))
    }
    const sent = [bytesOf(12 * MiB, 0), bytesOf(12 * MiB, 1)]
    for (const [i, { services }] of hosts.entries()) {
      await services.links.drained(1 - i)
      services.links.send(1 - i, sent[i])
    }
    await until('both messages', () => received[0] && received[1])
    expect(received).to.deep.equal(sent.map(digest))
  })

  it('hang up on a malformed frame or a huge one, and serve the next caller', async () => {
    const server = await host([WS])
    for (const frame of [Buffer.from('ffff0000', 'hex'), Buffer.from('82ff000000000400000000000000', 'hex')]) {
      const socket = new WebSocket(`ws://127.0.0.1:${server.port}`)
      const [[response]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'open')])
      response.socket.write(frame)
      await ended(socket)
    }
    expect((await fetch(`http://127.0.0.1:${server.port}`)).status).to.equal(426)
    expect((await (await host([])).dial(server.getMultiaddrs())).status).to.equal('open')
  })

  it('close the socket of an aborted connection', async () => {
    const [server, caller] = [await host([WS]), await host([])]
    const connection = await caller.dial(server.getMultiaddrs())
    await until('the connection', () => server.getConnections().length === 1)
    connection.abort(new Error('Enough'))
    await until('its end', () => server.getConnections().length === 0)
  })

  it('keep few silent callers, and stop in spite of them', async () => {
    const server = await host([WSS], { tls: await readTls(path('config.json'), { listen: [WSS], tls: files }) })
    let gone = 0
    for (let count = 0; count < 300; count++) {
      const socket = connect(server.port, '127.0.0.1')
      void ended(socket).then(() => gone++)
      await once(socket, 'connect')
    }
    await until('the oldest to go', () => gone >= 44)
    const refusal = await rejection((await host([])).dial(multiaddr(`/ip4/127.0.0.1/tcp/${server.port}/wss`)))
    expect(refusal.message).to.match(/self.signed certificate/)
    await server.stop()
    await until('all to go', () => gone === 300)
  })

  it('name the file and the fault when TLS cannot start', async () => {
    const other = makeCertificate(path('other'))
    const locked = { format: 'pem', type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'secret' } as const
    writeFileSync(path('locked.key'), createPrivateKey(readFileSync(files.key)).export(locked))
    for (const [listen, tls, message] of [
      [WSS, undefined, /field tls: .*tls\/ws needs "tls"/],
      [WS, files, /field tls: nothing uses it/],
      [WSS, { ...files, key: 'absent.key' }, /absent.key: there is no such file/],
      [WSS, { ...files, certificate: files.key }, /own.key holds no certificate in PEM/],
      [WSS, { ...files, key: files.certificate }, /own.crt holds no private key in PEM/],
      [WSS, { ...files, key: 'locked.key' }, /locked.key is encrypted/],
      [WSS, { ...files, key: other.key }, /other.key is not the key of the first certificate in .*own.crt/]
    ]) {
      expect((await rejection(readTls(path('config.json'), { listen: [listen], tls }))).message).to.match(message)
    }
  })

  it('need a port of their own', async () => {
    const check = (...listen: string[]) => checkPorts('config.json', { listen, api: { host: '127.0.0.1', port: 1 } })
    expect(() => check('/ip4/0.0.0.0/tcp/2', '/ip4/127.0.0.1/tcp/2/ws')).to.throw('need a port each')
    check('/ip4/0.0.0.0/tcp/2', '/ip6/::/tcp/2/ws', '/ip4/0.0.0.0/tcp/3/ws')
    const init = await dare(['init', '--nodes', '4', '--out', path('clash'), '--ws-port', '4107'])
    expectRefusal(init, 2, /--ws-port takes 4107 to 4110, and --base-port takes 4100 to 4107/)
  })

  it('have addresses of several forms', () => {
    expect(webSocketTarget('/dns/ann.test/tls/ws')?.url).to.equal('wss://ann.test:443')
    expect(webSocketTarget('/ip6/::1/tcp/81/ws')?.url).to.equal('ws://[::1]:81')
    expect(webSocketTarget('/ip4/192.0.2.1/tcp/1/tls/sni/ann.test/ws')?.options.servername).to.equal('ann.test')
    expect(webSocketTarget('/ip4/192.0.2.1/tcp/1/ws/p2p-circuit')).to.equal(undefined)
    expect(ipv6Counterparts(['/ip4/0.0.0.0/tcp/1/tls/ws'], ['/dns/ann.test/tcp/1/wss'])).to.eql(['/ip6/::/tcp/1/wss'])
  })
})
