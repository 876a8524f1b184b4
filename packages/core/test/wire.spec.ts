import { expect } from 'chai'
import fc from 'fast-check'
import { decodeMessage, encodeMessage, MalformedMessageError, MAX_ENVELOPE_BYTES, type Message } from '../src/index.js'
import { anyMessage, KINDS, messageOf, seeded } from './arbitrary.js'
import { range } from './cluster.js'
import { certify, headerOf, hex, markerFrom, nothingFrom, text } from './stand-ins.js'

const encoded = (message: Message) => new Uint8Array(Buffer.concat(encodeMessage(message)))

/** Bytes either are refused by name, or give a message that survives a round trip. */
function expectHandled(bytes: Uint8Array) {
  let message
  try {
    message = decodeMessage(bytes)
  } catch (error) {
    expect(error).to.be.instanceOf(MalformedMessageError)
    return
  }
  expect(decodeMessage(encoded(message))).to.deep.equal(message)
}

describe('the wire format', () => {
  it('carries every kind of message, within the stated overhead', () => {
    for (const kind of KINDS) {
      const carries = (message: Message) => {
        const bytes = encoded(message)
        expect(decodeMessage(bytes)).to.deep.equal(message)
        expect(bytes.length - ('payload' in message ? message.payload.length : 0)).to.be.at.most(MAX_ENVELOPE_BYTES)
      }
      fc.assert(fc.property(messageOf(kind), carries), seeded(40))
    }
  })

  it('carries the longest manifest', () => {
    const most = Number.MAX_SAFE_INTEGER
    const header = { ...headerOf(text('A'), 255), length: 2 ** 29 }
    const lists = { relays: range(255), open: [most, most, most] }
    const message = { kind: 'manifest', height: 0, transfer: most, view: most, header, ...lists } as const
    expect(decodeMessage(encoded(message))).to.deep.equal(message)
  })

  it('leaves out the zeros of "nothing" where all send to all, but not of a marker, nor where observers read', () => {
    const saved = (kind: 'prepare-share' | 'decide' | 'status') => {
      const [short, long] = [nothingFrom(1, true), markerFrom(1)].map((header) => {
        const certificate = certify('commit', 1, header)
        const fields = kind === 'prepare-share' ? { header, signature: certificate.signature } : { certificate }
        const message = { kind, height: 1, ...fields } as Message
        expect(decodeMessage(encoded(message))).to.deep.equal(message)
        return encoded(message).length
      })
      return long - short
    }
    expect(Math.min(saved('prepare-share'), saved('decide'))).to.be.at.least(32)
    expect(saved('status')).to.equal(0)
  })

  it('reads a message from the middle of a buffer, and copies no payload either way', () => {
    const payload = new Uint8Array(100_000)
    const pieces = encodeMessage({ kind: 'symbol', height: 1, member: 0, payload })
    expect(pieces.at(-1)).to.equal(payload)
    const bytes = Buffer.concat([Buffer.alloc(7), ...pieces, Buffer.alloc(7)]).subarray(7, -7)
    expect(decodeMessage(bytes)).to.have.nested.property('payload.buffer', bytes.buffer)
  })

  it('throws only MalformedMessageError on arbitrary bytes, bare or as a body', () => {
    const handles = (bytes: Uint8Array, kind: number) => {
      expectHandled(bytes)
      expectHandled(Uint8Array.of(8, 1, 18, bytes.length + 2, 8, kind, ...bytes))
    }
    fc.assert(fc.property(fc.uint8Array({ maxLength: 40 }), fc.nat(50), handles), seeded(2000))
  })

  it('throws only MalformedMessageError on mutated messages', () => {
    const edit = fc.tuple(
      fc.oneof(fc.nat(30), fc.nat(500)),
      fc.constantFrom(1, 1, 0),
      fc.array(fc.nat(255), { maxLength: 1 })
    )
    const handles = (message: Message, edits: [number, number, number[]][]) => {
      const bytes = [...encoded(message)]
      for (const [at, removed, added] of edits) bytes.splice(at % bytes.length, removed, ...added)
      expectHandled(Uint8Array.from(bytes))
    }
    fc.assert(fc.property(anyMessage, fc.array(edit, { minLength: 1, maxLength: 3 }), handles), seeded(3000))
  })

  it('refuses a message with its last byte missing, or with one more', () => {
    const refuses = (message: Message, extra: number) => {
      const bytes = encoded(message)
      expect(() => decodeMessage(bytes.subarray(0, -1))).to.throw(MalformedMessageError)
      expect(() => decodeMessage(Uint8Array.of(...bytes, extra))).to.throw(MalformedMessageError)
    }
    fc.assert(fc.property(anyMessage, fc.nat(255), refuses), seeded(300))
  })

  it('refuses an unknown version by name', () => {
    const refuses = (message: Message, version: number) => {
      fc.pre(version !== 1)
      const bytes = encoded(message).with(1, version)
      expect(() => decodeMessage(bytes)).to.throw(MalformedMessageError, `version ${version} is unknown`)
    }
    fc.assert(fc.property(anyMessage, fc.nat(127), refuses), seeded(100))
  })

  it('names what is wrong', () => {
    const shortShare = encoded({ kind: 'ack', height: 1, opened: true, signature: new Uint8Array(95) })
    const noHash = encoded({ kind: 'announce', height: 1, header: { ...headerOf(text(''), 0), hash: text('') } })
    for (const [bytes, cause] of [
      ['0801 1204 0863 1001', 'kind 99 is unknown'],
      ['0801 1204 0802 1001', 'kind 2 is unknown'],
      ['0801 1204 081b 1001', 'kind 27 is unknown'],
      ['0801 1204 0813 1001', 'no certificate'],
      ['0801 1204 0814 1001 1a01ff', 'ask takes no payload'],
      ['0801 120b 0814 10 8080808080808010', 'Malformed message'],
      [`0801 12e907 ${'00'.repeat(1001)}`, 'body is over'],
      [hex(noHash), 'hash has 0 bytes'],
      [hex(shortShare), 'signature has 95 bytes']
    ]) {
      expect(() => decodeMessage(Buffer.from(bytes.replaceAll(' ', ''), 'hex'))).to.throw(MalformedMessageError, cause)
    }
  })
})
