import { expect } from 'chai'
import { Batch, CHUNK_BYTES, FrameType, MAX_SMALL_BYTES, uint32 } from '../src/link/frames.js'
import { ACCEPT_BURST } from '../src/link/handshakes.js'
import { helloBatch } from '../src/link/hello.js'
import { openPipe } from '../src/host/pipe.js'
import { linked, Member, roster, roundTrip, type Settings } from './cluster.js'
import { type Host, type Line, LINES, openStream, startHost } from './hosts.js'
import { cleanUp, KiB, MiB, until } from './support.js'

const PROTOCOL = '/dare-consensus/links/1.0.0'
const LIMITS = { maxMessageBytes: 128 * KiB, maxUnprocessedBytes: 128 * KiB }
const HELLO = helloBatch({ ...LIMITS, network: new Uint8Array(0) }, 1).encode()

const frame = (type: FrameType, ...payload: Uint8Array[]): Uint8Array => new Batch().add(type, payload).encode()
const begin = (bytes: number): Uint8Array => frame(FrameType.begin, uint32(bytes))
const zeros = (type: FrameType, bytes: number): Uint8Array => frame(type, new Uint8Array(bytes))

/** Writes `first`, then `afterCredit` once the member has granted credit, and waits for the member to hang up. */
async function misbehave(from: Host, to: Host, first: Uint8Array[], afterCredit: Uint8Array[] = []): Promise<number> {
  let receivedBytes = 0
  let ended = false
  const onEnd = (): void => void (ended = true)
  const pipe = openPipe(await openStream(from, to, PROTOCOL), {
    onData: (bytes) => (receivedBytes += bytes.length),
    onWritable: () => undefined,
    onEnd,
    onBroken: onEnd
  })
  if (first.length > 0) pipe.write(Buffer.concat(first))
  if (afterCredit.length > 0) {
    await until(() => receivedBytes > HELLO.length && pipe.writable)
    pipe.write(Buffer.concat(afterCredit))
  }
  await until(() => ended)
  return receivedBytes
}

/** Member 1 runs the service, member 0 is a bare host for the test to drive, and member 2 behaves. */
async function target(line: Line, settings: Settings = {}): Promise<{ faulty: Host; member: Member; good: Member }> {
  const [faulty, host, other] = await Promise.all([startHost(3, 0), startHost(line, 1), startHost(3, 2)])
  const members = await roster([], [host.port], [])
  const member = await new Member(host, members, { ...LIMITS, ...settings }).started()
  const good = await new Member(other, members, LIMITS).started()
  await linked(member, good)
  return { faulty, member, good }
}

const VIOLATIONS: Array<[message: string, frames: Uint8Array[]]> = [
  ['unknown type 200', [Uint8Array.of(200, 0, 0, 0, 0)]],
  ['a second hello', [HELLO]],
  ['with 4294967295 bytes', [Uint8Array.of(FrameType.small), uint32(2 ** 32 - 1)]],
  ['of 4294967295 bytes; the limit', [begin(2 ** 32 - 1)]],
  ['of only 5 bytes', [begin(5)]],
  ['inside another', [begin(20 * KiB), begin(20 * KiB)]],
  ['a chunk outside a message', [zeros(FrameType.chunk, 1)]],
  [`where ${CHUNK_BYTES} were due`, [begin(100 * KiB), zeros(FrameType.chunk, 1)]],
  ['had not begun', [frame(FrameType.cancel)]],
  ['a large message without credit', [begin(100 * KiB), frame(FrameType.cancel), begin(100 * KiB)]],
  ['a mark that is not outstanding', [frame(FrameType.echo, uint32(7))]]
]

describe('links: guards', () => {
  afterEach(cleanUp)

  for (const line of LINES) {
    describe(`on libp2p ${line}`, () => {
      it('drops the link of a member who breaks a rule, names the rule, and serves the others', async () => {
        const { faulty, member, good } = await target(line, { timing: { abandonedHoldMs: 0 } })
        for (const [index, [message, frames]] of VIOLATIONS.entries()) {
          await misbehave(faulty, member.host, [HELLO], frames)
          expect(member.down[index]?.name).to.equal('LinkViolationError')
          expect(member.down[index]?.message).to.include(message)
          await roundTrip(member, good)
        }
        expect([member.received, good.down]).to.deep.equal([[], []])
      })

      it('takes no more small messages than it gave credit for', async () => {
        const { faulty, member } = await target(line, { onMessage: () => new Promise(() => undefined) })
        const flood = Array<Uint8Array>(200).fill(zeros(FrameType.small, MAX_SMALL_BYTES))
        await misbehave(faulty, member.host, [HELLO], flood)
        expect(member.down[0]?.message).to.include('a small message without credit')
        expect(member.received.length * MAX_SMALL_BYTES).to.be.within(MiB, 2 * MiB)
      })

      it('says nothing to a stranger, and takes nothing from one', async () => {
        const { member, good } = await target(line)
        const stranger = await startHost(3, 9)
        // The reset may arrive before the stream has even opened.
        const heardBytes = await misbehave(stranger, member.host, [HELLO, zeros(FrameType.small, 1)]).catch(() => 0)
        await roundTrip(member, good)
        expect(member.host.connections()).to.have.length(2)
        expect([heardBytes, member.received, member.ready]).to.deep.equal([0, [], [2]])
      })

      const mismatches: Array<[string, Settings, Settings, string, string]> = [
        [
          'networks',
          { network: Uint8Array.of(0xaa) },
          { network: Uint8Array.of(0xbb) },
          'bb, and this node on aa',
          'aa, and this node on bb'
        ],
        ['limits', { maxMessageBytes: 5 }, { maxMessageBytes: 6 }, '6, and this node 5', '5, and this node 6']
      ]
      for (const [what, ours, theirs, weSay, theySay] of mismatches) {
        it(`refuses a member with other ${what}, and both say why`, async () => {
          const [first, second] = await Promise.all([startHost(line, 0), startHost(3, 1)])
          const members = await roster([], [second.port])
          const b = await new Member(second, members, theirs).started()
          const a = await new Member(first, members, ours).started()
          const errors = (): Array<Error | undefined> => [a.statusOf(1).lastError, b.statusOf(0).lastError]
          await until(() => errors().every((error) => error?.name === 'LinkMismatchError'))
          expect(errors()[0]?.message).to.include(weSay)
          expect(errors()[1]?.message).to.include(theySay)
          expect([a.ready, b.ready, a.links.send(1, Uint8Array.of(1))]).to.deep.equal([[], [], false])
        })
      }
    })
  }

  it('hangs up on a stream that does not begin with a hello, or says nothing', async () => {
    const { faulty, member } = await target(3, { timing: { handshakeTimeoutMs: 1000 } })
    expect(await misbehave(faulty, member.host, [zeros(FrameType.small, 1)])).to.equal(0)
    expect(await misbehave(faulty, member.host, [])).to.equal(0)
    expect([member.received, member.ready.includes(0)]).to.deep.equal([[], false])
  })

  it('bounds how often a flapping member can make it link up and call onReady', async () => {
    const never = 3_600_000
    const { faulty, member } = await target(3, { timing: { acceptIntervalMs: never, readyIntervalMs: never } })
    for (let i = 0; i < ACCEPT_BURST + 3; i++) {
      await misbehave(faulty, member.host, [HELLO, HELLO]).catch(() => 0)
    }
    expect(member.down).to.have.length(ACCEPT_BURST)
    expect(member.ready).to.deep.equal([2, 0])
  })
})
