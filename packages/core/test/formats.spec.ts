// Later versions read the stored and signed bytes, so those samples never change. Those of messages catch accidents.
import { expect } from 'chai'
import { decodeMessage, encodeMessage, type Message, signedBytes } from '../src/index.js'
import { claimHash, UNLOCKED } from '../src/internal.js'
import { encodeStanding, readMembership } from '../src/storage/membership-records.js'
import { decodeChangeEntry, encodeChangeEntry, encodeMembership } from '../src/wire/membership.js'
import { encodeHead, encodeState, readHead, readState } from '../src/storage/records.js'
import { FIELDS, KINDS } from './arbitrary.js'
import { Member, read } from './member.js'
import { pinned } from './pinned.js'
import { enterView } from './said.js'
import {
  certify,
  CLUSTER_ID,
  headerOf,
  hex,
  markerFrom,
  nothingFrom,
  quorumSignature,
  sha256,
  share,
  text
} from './stand-ins.js'

const recordsOf = ({ store }: Member) => Object.fromEntries([...store].map(([key, record]) => [key, hex(record)]))

const hashOf = (tag: string, ...parts: string[]) => hex(sha256(Buffer.from(hex(text(tag)) + parts.join(''), 'hex')))
const uint64 = (value: number) => value.toString(16).padStart(16, '0')

const payload = text('value')
const header = headerOf(payload, 2)

describe('pinned bytes', () => {
  const signature = new Uint8Array(96).fill(0x55)
  const fields = {
    member: 3,
    view: 7,
    opened: true,
    waits: true,
    transfer: 290,
    piece: 9,
    checkpoint: 256,
    after: 200,
    adoption: 280,
    secret: header.hash,
    kept: true,
    application: 'bank',
    digest: header.hash,
    relays: [0, 1, 200],
    open: [280, 285],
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

  it('of each record that release 0.1.0 stored, which is read with no field lost', () => {
    // Member 1 delivered height 1 after a failed opening. Then it opened height 2, and made every kind of promise there.
    const reader = new Member(1, { window: 2 })
    reader.restartFrom(pinned.records)
    expect(reader.replica.delivered).to.equal(1)
    const other = headerOf(text('absent'), 3, false)
    expect(reader.sent('decide').map(({ certificate }) => certificate)).to.deep.equal([certify('commit', 5, other, 2)])

    expect(hex(encodeHead(read(reader.store, readHead())!))).to.equal(pinned.records.head)
    for (const height of [2, 3]) {
      const again = encodeState(read(reader.store, readState(height))!)
      expect(hex(again)).to.equal(pinned.records[`state/000000000000000${height}`])
    }
  })

  it('of each record stored in dare', () => {
    // Member 1 delivers a value and a marker. Then it leaves its opening of height 6 with no lock, and leads view 5.
    const member = new Member(1, { window: 4 })
    const hear = (from: number, body: Parameters<Member['hear']>[1]) => member.hear(from, { height: 6, ...body })
    member.hear(2, { kind: 'value', certificate: certify('commit', 2, { ...header, opened: false }), payload })
    member.hear(2, { kind: 'decide', height: 2, certificate: certify('commit', 1, markerFrom(1), 2) })
    for (const height of [3, 4, 5]) {
      member.hear(2, { kind: 'decide', height, certificate: certify('commit', 1, nothingFrom(2, true), height) })
    }
    hear(2, { kind: 'offer', header, payload, signature: share(2, { kind: 'offer', view: 0, header }, 6) })
    member.propose(text('own'))
    hear(0, enterView(2, 6))
    member.wait(1)
    const other = headerOf(text('absent'), 3, false)
    hear(0, { kind: 'confirm', certificate: certify('dispersal', 0, other, 6) })
    hear(0, { kind: 'enter-epoch', view: 2, signature: quorumSignature({ kind: 'epoch', view: 1 }, 6) })
    member.wait(22)
    for (const from of [0, 2]) hear(from, { kind: 'view-change', view: 5, signature: share(from, UNLOCKED, 6) })
    for (const kind of ['prepare', 'precommit', 'commit'] as const) {
      for (const from of [0, 2]) {
        hear(from, { kind: `${kind}-vote`, view: 5, signature: share(from, { kind, view: 5, header: other }, 6) })
      }
    }
    expect(recordsOf(member)).to.deep.equal(pinned.laterRecords.dare)

    const reader = new Member(1, { window: 4 })
    reader.restartFrom(pinned.laterRecords.dare)
    expect(read(reader.store, readHead())).to.include({ height: 5, marked: true })
    expect(read(reader.store, readState(6))!.unlocked).to.deep.equal(quorumSignature(UNLOCKED, 6))
    expect(reader.sent('decide').map(({ certificate }) => certificate)).to.deep.equal([certify('commit', 5, other, 6)])
  })

  it('of each record stored in stark', () => {
    // Member 0 opens height 1 with its own value, and acknowledges its own shard.
    const member = new Member(0, { mode: 'stark' })
    member.propose(payload)
    member.wait(0)
    expect(recordsOf(member)).to.deep.equal(pinned.laterRecords.stark)

    const reader = new Member(0, { mode: 'stark' })
    reader.restartFrom(pinned.laterRecords.stark)
    const [{ claim }] = member.sent('parcel')
    const claimed = { ...headerOf(payload, 0), hash: sha256(Uint8Array.of(...claim, 0, 0, 0, 0, 0, 0, 0, 1)) }
    expect(read(reader.store, readState(1))).to.deep.include({ claimed, transfer: 1 })
    expect(reader.sent('announce').map((sent) => sent.header)).to.deep.equal([claimed])
    expect(claimHash(sha256, claim, 0)).to.deep.equal(sha256(claim))
  })

  it('of each signed statement, which follow this layout', () => {
    // Height, proposer, empty, opened, length, hash.
    const digest = hashOf('DARE header v1', uint64(300), '0002', '00', '01', uint64(5), hex(header.hash))

    const kinds = [
      'offer',
      'dispersal',
      'view',
      'epoch',
      'prepare',
      'precommit',
      'commit',
      'turn',
      'value',
      'unlocked'
    ] as const
    const written = kinds.map((kind, index) => {
      const view = index < 2 || kind === 'value' ? 0 : kind === 'unlocked' ? UNLOCKED.view : 7
      const bare = kind === 'view' || kind === 'epoch' || kind === 'turn' || kind === 'unlocked'
      const signed = hex(signedBytes(sha256, CLUSTER_ID, 300, bare ? { kind, view } : { kind, view, header }))
      const parts = [
        hex(CLUSTER_ID),
        uint64(300),
        `0${(index + 1).toString(16)}`,
        uint64(view),
        bare ? '00'.repeat(32) : digest
      ]
      expect(signed).to.equal(hashOf('DARE statement v1', ...parts))
      return [kind, signed]
    })
    expect(Object.fromEntries(written)).to.deep.equal(pinned.signed)
  })

  it('of what a change of members signs', () => {
    const signed = (statement) => hex(signedBytes(sha256, CLUSTER_ID, 300, statement))
    const layout = (kind: string, view: number, digest: string) =>
      hashOf('DARE statement v1', hex(CLUSTER_ID), uint64(300), kind, uint64(view), digest)
    const entry = hashOf('DARE header v1', uint64(300), '0002', '02', '01', uint64(5), hex(header.hash))
    expect(signed({ kind: 'commit', view: 7, header: { ...header, protocol: true } })).to.equal(layout('07', 7, entry))
    expect(signed({ kind: 'committee', view: 0, digest: header.hash })).to.equal(layout('0c', 0, hex(header.hash)))
    expect(signed({ kind: 'receipt', view: 3, digest: header.hash })).to.equal(layout('0d', 3, hex(header.hash)))
  })

  it('of the records of a change of members', () => {
    const terms = { deltaMs: 300, window: 2, maxValueBytes: 1000, leadersPerView: 1, groupSize: 2 }
    const members = [
      { peerId: 'a', addresses: undefined },
      { peerId: 'b', addresses: ['/x'] },
      { peerId: 'c', addresses: [] }
    ]
    const plan = { committee: 1, members, terms }
    const publicShares = [1, 2, 3].map((byte) => new Uint8Array(48).fill(byte))
    const committee = {
      number: 1,
      fromHeight: 9,
      members,
      terms,
      publicShares,
      largestValueBytes: 2000,
      adoption: 4,
      dealers: [2, 0]
    }
    const membership = {
      committee,
      approvals: [{ member: 2, digest: header.hash }],
      plans: [plan],
      adoption: { height: 12, plan, dealings: [{ dealer: 1, commitments: payload }] },
      next: { ...committee, number: 2 }
    }
    const dealing = { adoption: 12, commitments: payload, receipts: [{ peerId: 'a', signature: payload }] }
    const written = {
      membership: hex(encodeMembership(membership)),
      standing: hex(encodeStanding({ charter: payload, lastSeat: 0 })),
      approval: hex(encodeChangeEntry({ approval: plan })),
      dealing: hex(encodeChangeEntry({ dealing }))
    }
    expect(written).to.deep.equal(pinned.changes)
    const bytes = (name: string) => Uint8Array.from(Buffer.from(pinned.changes[name], 'hex'))
    const store = new Map(['membership', 'standing'].map((key) => [key, bytes(key)]))
    expect(read(store, readMembership())).to.deep.equal({
      membership,
      standing: { charter: payload, lastSeat: 0 },
      former: undefined
    })
    expect(['approval', 'dealing'].map((name) => decodeChangeEntry(bytes(name)))).to.deep.equal([
      { approval: plan },
      { dealing }
    ])
  })

  it('of a header differ from those of any other, even one whose proposer would not fit its field', () => {
    const signed = (each) => hex(signedBytes(sha256, CLUSTER_ID, 300, { kind: 'commit', view: 1, header: each }))
    // The byte before the proposer's two is the height's last.
    expect(signed({ ...header, proposer: 2 + (300 % 256) * 2 ** 16 })).not.to.equal(signed(header))
    expect(signed({ ...nothingFrom(2, true), protocol: true })).not.to.equal(signed(nothingFrom(2, true)))
  })
})
