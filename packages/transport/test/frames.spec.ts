import { expect } from 'chai'
import fc from 'fast-check'
import { Allowance } from '../src/lanes/allowance.js'
import { Application } from '../src/application.js'
import { Batch, CHUNK_BYTES, type Frame, FrameParser, FrameType, MAX_SMALL_BYTES, uint32 } from '../src/link/frames.js'
import { checkHello, helloBatch } from '../src/link/hello.js'
import { Inbox } from '../src/lanes/inbox.js'
import { bytesOf, digest, KiB } from './support.js'

const SEEDED = { seed: 20261221, numRuns: 300 }

const sized = (type: FrameType, min: number, max: number): fc.Arbitrary<Frame> =>
  fc.tuple(fc.integer({ min, max }), fc.nat()).map(([length, seed]) => ({ type, payload: bytesOf(length, seed) }))

const { hello, small, chunk, cancel, ...numeric } = FrameType
const anyFrame = fc.oneof(
  sized(small, 0, MAX_SMALL_BYTES),
  sized(chunk, 1, CHUNK_BYTES),
  sized(cancel, 0, 0),
  ...Object.values(numeric).map((type) => sized(type, 4, 4))
)
const conversation = fc.tuple(sized(hello, 1, 73), fc.array(anyFrame)).map(([first, rest]) => [first, ...rest])
const readSizes = fc.array(fc.oneof(fc.nat(12), fc.nat(70_000)), { maxLength: 40, size: 'max' })

const encode = (frames: Frame[]): Uint8Array =>
  frames.reduce((batch, { type, payload }) => batch.add(type, [payload]), new Batch()).encode()
const summary = ({ type, payload }: Frame): string => `${type}/${digest(payload)}`

function parse(input: Uint8Array, sizes: number[]): { frames: string[]; midFrame?: boolean; error?: string } {
  const parser = new FrameParser()
  const frames = []
  let offset = 0
  try {
    for (const size of [...sizes, input.length]) {
      for (const frame of parser.parse(input.subarray(offset, (offset += size)))) frames.push(summary(frame))
    }
  } catch (error) {
    expect((error as Error).name).to.equal('LinkViolationError')
    return { frames, error: String(error) }
  }
  return { frames, midFrame: parser.midFrame }
}

describe('frames', () => {
  it('keeps its wire format', () => {
    const batch = helloBatch({ network: Uint8Array.of(0xab), maxMessageBytes: 256 }, 7).add(small, [Uint8Array.of(9)])
    expect(Buffer.from(batch.encode()).toString('hex')).to.equal('000000000a010000000700000100ab' + '010000000109')
  })

  it('parses what it encodes, however the bytes are split', () => {
    const property = fc.property(conversation, readSizes, (frames, sizes) => {
      expect(parse(encode(frames), sizes)).to.deep.equal({ frames: frames.map(summary), midFrame: false })
    })
    fc.assert(property, SEEDED)
  })

  it('yields only whole frames from input that is cut short', () => {
    const property = fc.property(conversation, fc.nat(), readSizes, (frames, at, sizes) => {
      const input = encode(frames)
      const length = at % input.length
      const parsed = parse(input.subarray(0, length), sizes)
      const whole = frames.slice(0, parsed.frames.length)
      expect(parsed).to.deep.equal({ frames: whole.map(summary), midFrame: encode(whole).length < length })
      expect(encode(frames.slice(0, whole.length + 1)).length).to.be.above(length)
    })
    fc.assert(property, SEEDED)
  })

  it('treats a damaged header the same way however it is split, and throws only its named error', () => {
    let refused = 0
    const damage = fc.uint8Array({ minLength: 1, maxLength: 5 })
    const property = fc.property(conversation, fc.nat(), damage, readSizes, (frames, at, bytes, sizes) => {
      const input = encode(frames)
      input.set(bytes, encode(frames.slice(0, at % frames.length)).length)
      const parsed = parse(input, sizes)
      expect(parsed).to.deep.equal(parse(input, []))
      if (parsed.error !== undefined) refused++
    })
    fc.assert(property, SEEDED)
    expect(refused).to.be.above(100)
  })

  it('refuses an oversized frame on its header alone', () => {
    const lengths = fc.integer({ min: CHUNK_BYTES + 1, max: 2 ** 32 - 1 })
    const property = fc.property(fc.constantFrom(small, chunk, cancel), lengths, (type, length) => {
      const input = Buffer.concat([
        encode([{ type: hello, payload: Uint8Array.of(1) }]),
        Uint8Array.of(type),
        uint32(length)
      ])
      expect(parse(input, []).error).to.include(`with ${length} bytes`)
    })
    fc.assert(property, SEEDED)
  })

  it('refuses any other hello by name', () => {
    const terms = { network: Uint8Array.of(1, 2), maxMessageBytes: 99 }
    expect(() => checkHello(Uint8Array.of(2), terms)).to.throw('framing version 2, and this node 1')
    const property = fc.property(fc.uint8Array({ maxLength: 100, size: 'max' }), (rest) => {
      expect(() => checkHello(Uint8Array.of(1, ...rest), terms))
        .to.throw()
        .with.property('name')
        .oneOf(['LinkMismatchError', 'LinkViolationError'])
    })
    fc.assert(property, SEEDED)
  })

  it('never sets aside more than the allowance, whatever order frames come in', () => {
    const allowanceBytes = 200 * KiB
    const sizes = fc.constantFrom(1, 20 * KiB, CHUNK_BYTES, CHUNK_BYTES + 20 * KiB, 100 * KiB + 1)
    const steps = fc.array(fc.tuple(fc.constantFrom('begin', 'chunk', 'cancel', 'grant'), sizes), { minLength: 60 })
    let delivered = 0
    const property = fc.property(steps, (script) => {
      let allocatedBytes = 0
      const application = new Application(
        {
          members: [],
          allocate: (bytes) => ((allocatedBytes += bytes), new Uint8Array(bytes)),
          onMessage: () => new Promise(() => delivered++)
        },
        0,
        Object.assign(() => undefined, { error: () => undefined })
      )
      const allowance = new Allowance(allowanceBytes, 1000, () => undefined)
      let inbox = new Inbox(100 * KiB, allowance, application)
      for (const [step, bytes] of script) {
        try {
          if (step === 'begin') inbox.onBegin(bytes)
          else if (step === 'chunk') inbox.onChunk(new Uint8Array(bytes))
          else if (step === 'cancel') inbox.onCancel()
          else inbox.grantCredit(new Batch())
        } catch (error) {
          expect((error as Error).name).to.equal('LinkViolationError')
          inbox.abandon()
          inbox = new Inbox(100 * KiB, allowance, application)
          inbox.grantCredit(new Batch())
        }
      }
      allowance.releaseAbandoned()
      expect(allocatedBytes).to.be.at.most(allowanceBytes)
    })
    fc.assert(property, SEEDED)
    expect(delivered).to.be.above(0)
  })
})
