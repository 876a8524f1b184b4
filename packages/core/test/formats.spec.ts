// Other versions read these bytes. A change to formats.json needs a new version of the format, unless it only adds.
import { readFileSync } from 'node:fs'
import { expect } from 'chai'
import { decodeMessage, encodeMessage, type Message, signedBytes } from '../src/index.js'
import { FIELDS, KINDS } from './arbitrary.js'
import { Member } from './member.js'
import { certify, CLUSTER_ID, headerOf, hex, nothingFrom, quorumSignature, sha256, share, text } from './stand-ins.js'

const pinned: Record<'messages' | 'records' | 'signed', Record<string, string>> = JSON.parse(
  readFileSync(new URL('formats.json', import.meta.url), 'utf8')
)

const payload = text('value')
const header = headerOf(payload, 2)

describe('pinned bytes', () => {
  const signature = new Uint8Array(96).fill(0x55)
  const fields = {
    member: 3,
    view: 7,
    opened: true,
    header,
    signature,
    claim: text('claim'),
    proof: text('proof'),
    payload,
    certificate: { view: 6, header, signature }
  }

  it('of one message of each kind', () => {
    const messages = KINDS.map((kind) => {
      const names = FIELDS[kind].map((name) => name.replace('?', '') as keyof typeof fields)
      return { kind, height: 300, ...Object.fromEntries(names.map((name) => [name, fields[name]])) } as Message
    })
    const written = Object.fromEntries(messages.map((each) => [each.kind, hex(Buffer.concat(encodeMessage(each)))]))
    expect(written).to.deep.equal(pinned.messages)
    const bytes = Object.values(pinned.messages).map((each) => new Uint8Array(Buffer.from(each, 'hex')))
    expect(bytes.map(decodeMessage)).to.deep.equal(messages)
  })

  it('of each stored record', () => {
    // Member 1 delivers height 1 after a failed opening. Then it opens height 2, and makes every kind of promise there.
    const member = new Member(1, { window: 2 })
    const hear = (from: number, body: Parameters<Member['hear']>[1]) => member.hear(from, { height: 2, ...body })
    member.hear(2, { kind: 'value', certificate: certify('commit', 2, { ...header, opened: false }), payload })
    hear(2, { kind: 'waiting', member: 2 })
    hear(2, { kind: 'offer', header, payload, signature: share(2, { kind: 'offer', view: 0, header }, 2) })
    member.propose(text('own'))
    hear(0, { kind: 'enter-view', view: 2, signature: quorumSignature({ kind: 'view', view: 1 }, 2) })
    member.wait(10)
    const other = headerOf(text('absent'), 3, false)
    hear(0, { kind: 'dispersal', header: nothingFrom(0, false), payload: text('') })
    hear(0, { kind: 'confirm', certificate: certify('dispersal', 0, other, 2) })
    hear(0, { kind: 'enter-epoch', view: 3, signature: quorumSignature({ kind: 'epoch', view: 2 }, 2) })
    member.wait(4)
    for (const from of [0, 2]) hear(from, { kind: 'view-change', view: 5 })
    for (const kind of ['prepare', 'precommit', 'commit'] as const) {
      for (const from of [0, 2]) {
        hear(from, { kind: `${kind}-vote`, view: 5, signature: share(from, { kind, view: 5, header: other }, 2) })
      }
    }
    const written = Object.fromEntries([...member.store].map(([key, record]) => [key, hex(record)]))
    expect(written).to.deep.equal(pinned.records)

    const reader = new Member(1, { window: 2 })
    for (const [key, record] of Object.entries(pinned.records)) reader.store.set(key, Buffer.from(record, 'hex'))
    reader.restart()
    expect(reader.replica.delivered).to.equal(1)
    expect(reader.sent('decide').map(({ certificate }) => certificate)).to.deep.equal([certify('commit', 5, other, 2)])
  })

  it('of each signed statement, which follow this layout', () => {
    const hashOf = (tag: string, ...parts: string[]) => hex(sha256(Buffer.from(hex(text(tag)) + parts.join(''), 'hex')))
    const uint64 = (value: number) => value.toString(16).padStart(16, '0')
    // Height, proposer, empty, opened, length, hash.
    const digest = hashOf('DARE header v1', uint64(300), '0002', '00', '01', uint64(5), hex(header.hash))

    const kinds = ['offer', 'dispersal', 'view', 'epoch', 'prepare', 'precommit', 'commit', 'turn', 'value'] as const
    const written = kinds.map((kind, index) => {
      const view = index < 2 || kind === 'value' ? 0 : 7
      const bare = kind === 'view' || kind === 'epoch' || kind === 'turn'
      const signed = hex(signedBytes(sha256, CLUSTER_ID, 300, bare ? { kind, view } : { kind, view, header }))
      const parts = [hex(CLUSTER_ID), uint64(300), `0${index + 1}`, uint64(view), bare ? '00'.repeat(32) : digest]
      expect(signed).to.equal(hashOf('DARE statement v1', ...parts))
      return [kind, signed]
    })
    expect(Object.fromEntries(written)).to.deep.equal(pinned.signed)
  })
})
