import { expect } from 'chai'
import { links } from '../src/index.js'
import { checkHello, helloBatch } from '../src/link/hello.js'
import { linked, Member, roster, roundTrip, type Settings, startCluster } from './cluster.js'
import { type Line, LINES, PAIRINGS, startHost } from './hosts.js'
import { cleanUp, until } from './support.js'

const range = (min: number, max: number) => ({ versions: { min, max } })

/** Only one end can dial. Returns what each says of the other. */
async function refusals(line: Line, settings: Settings[], dialler: number) {
  const hosts = await Promise.all([startHost(line, 0), startHost(3, 1)])
  const members = await roster(...hosts.map(({ port }, i) => (i === dialler ? [] : [port])))
  const pair = await Promise.all(hosts.map((host, i) => new Member(host, members, settings[i]).started()))
  let errors = []
  await until(() => {
    errors = pair.map(
      (member, i) => errors[i] ?? [member.statusOf(1 - i).lastError].find((each) => /^Link[MV]/.test(each?.name))
    )
    return errors.every(Boolean)
  })
  expect(pair.map(({ ready }) => ready)).to.deep.equal([[], []])
  return errors.map(({ name, message }) => `${name}: ${message}`)
}

describe('links: versions', () => {
  afterEach(cleanUp)

  for (const lines of PAIRINGS) {
    it(`agrees on the highest common one, between libp2p ${lines.join(' and ')}`, async () => {
      const [a, b] = await startCluster(lines, range(1, 3), range(2, 65535))
      await roundTrip(a, b)
      expect([a.statusOf(1).version, b.statusOf(0).version]).to.deep.equal([3, 3])
      const protocols = a.host.connections().flatMap(({ streams }) => streams.map(({ protocol }) => protocol))
      expect(protocols).to.include('/dare-consensus/links/2.0.0')
      await b.links.stop()
      expect(b.host.components.registrar.getProtocols()).to.deep.equal([])
      await until(() => !a.statusOf(1).connected)
      expect(a.statusOf(1)).not.to.have.property('version')
    })
  }

  for (const line of LINES) {
    for (const dialler of [0, 1]) {
      it(`says who must upgrade when member ${dialler} dials, on libp2p ${line}`, async () => {
        expect(await refusals(line, [range(3, 4), range(2, 2)], dialler)).to.deep.equal([
          'LinkVersionError: The peer has version 2, and this node versions 3 to 4. The peer must upgrade',
          'LinkVersionError: The peer has versions 3 to 4, and this node version 2. This node must upgrade'
        ])
        await cleanUp()
        expect(await refusals(line, [range(1, 1), {}], dialler)).to.deep.equal([
          'LinkVersionError: The peer uses framing version 1, and this node 2. The peer must upgrade',
          'LinkMismatchError: The peer uses framing version 2, and this node 1'
        ])
      })
    }
  }

  it('runs a network with versions beside one without, on the same hosts', async () => {
    const plain = await startCluster([3, 2])
    const members = await roster(...plain.map(({ host }) => [host.port]))
    const settings = { ...range(1, 1), network: Uint8Array.of(1) }
    const [a, b] = await Promise.all(plain.map(({ host }) => new Member(host, members, settings).started()))
    await linked(a, b)
    await roundTrip(a, b)
    await Promise.all([a.links.stop(), b.links.stop()])
    await roundTrip(...plain)
    expect(plain[0].statusOf(1)).not.to.have.property('version')
    expect(a.host.components.registrar.getProtocols()).to.deep.equal(['/dare-consensus/links/1.0.0'])
  })

  it('keeps the format of its hello, and refuses a bad one', () => {
    const terms = { network: Uint8Array.of(0xab), maxMessageBytes: 256, ...range(2, 259) }
    const hello = Buffer.from(helloBatch(terms, 7).encode().subarray(5))
    expect(hello.toString('hex')).to.equal('02' + '00000007' + '00000100' + '00020103' + '00' + 'ab')
    expect(checkHello(hello, terms)).to.deep.equal({ epoch: 7, maxMessageBytes: 256, version: 259 })
    expect(() => checkHello(hello.subarray(0, 12), terms)).to.throw('a hello of 12 bytes')
    expect(() => checkHello(Buffer.from(hello).fill(0xff, 9, 11), terms)).to.throw('an empty range')
    expect(() => checkHello(Buffer.from(hello).fill(2, 13, 14), terms)).to.throw('the unknown flag 2')
    expect(() => checkHello(Uint8Array.of(3), terms)).to.throw('This node must upgrade')
  })

  it('refuses a range that cannot be used', async () => {
    const [{ components }, members] = [await startHost(3, 0), await roster([])]
    for (const bad of [range(0, 1), range(2, 1), range(1, 65536), range(1, 1.5), range('1', 1), { versions: 2 }]) {
      expect(() => links({ members, ...bad })(components)).to.throw('versions must have')
    }
  })
})
