// What member 1 of four lets in from member 0. Each refused message differs in one point from one that passes.
import { expect } from 'chai'
import type { Settings } from '../src/index.js'
import { SMALL_VALUE_BYTES } from '../src/internal.js'
import { KINDS, TRANSFER_KINDS } from './arbitrary.js'
import { MAX_ENTRY_BYTES } from '../src/model/committee.js'
import { Member } from './member.js'
import { opens, opensWithNothing, prepareShare } from './said.js'
import { certify, headerOf, markerFrom, nothingFrom, share, text } from './stand-ins.js'

type Body = Parameters<Member['hear']>[1]

const LIMIT = 2 * SMALL_VALUE_BYTES
const payload = text('A')
const none = text('')
const bytes = (length: number) => new Uint8Array(length)
const small = headerOf(payload, 0)
const large = headerOf(bytes(SMALL_VALUE_BYTES + 1), 0)
const signature = share(0, { kind: 'offer', view: 0, header: small })
const inTransfer = { height: 0, transfer: 1 }
const shard = { claim: bytes(4 * 32), proof: bytes(32), payload: bytes(1) }

function hearing(message: Body, settings: Partial<Settings>) {
  const member = new Member(1, { maxValueBytes: LIMIT, ...settings })
  member.hear(0, message)
  return member
}

function expectRefused(message: Body, settings: Partial<Settings>, cause: string) {
  const report = { type: 'fault', member: 0, reason: `${message.kind} with ${cause}` }
  expect(hearing(message, settings).effects).to.deep.equal([{ type: 'report', report, at: 0 }])
}

/** A message that passes, in these modes, and the changes to it that do not. */
const CASES: [modes: string, message: Body, ...faults: [change: object, cause: string][]][] = [
  ['dare stark', { kind: 'ask' }, [{ height: 0 }, 'a height below 1']],
  ['dare stark', { kind: 'waiting', member: 3 }, [{ member: 4 }, 'an unknown member']],
  ['dare stark', { kind: 'request' }, [{ height: 0 }, 'a height below 1']],
  ['dare stark', { kind: 'admit', member: 3, waits: true }, [{ member: 4 }, 'an unknown member']],
  ['dare stark', { kind: 'decline' }],
  [
    'dare stark',
    { kind: 'vouch', header: small },
    [{ header: { ...small, proposer: 2 } }, 'a bad header'],
    [{ header: { ...small, opened: false } }, 'a bad header']
  ],
  ['dare stark', { kind: 'lack' }],
  [
    'dare',
    { kind: 'offer', header: small, signature, payload },
    [{ header: { ...small, proposer: 2 } }, 'a bad header'],
    [{ header: { ...small, opened: false } }, 'a bad header'],
    [{ header: nothingFrom(0, true), payload: none }, 'a bad header'],
    [{ payload: none }, 'a payload of the wrong length']
  ],
  [
    'dare stark',
    { kind: 'offer', header: large, signature, payload: none },
    [{ payload: bytes(large.length) }, 'a payload of the wrong length'],
    [{ header: { ...large, length: LIMIT + 1 } }, 'a value over the limit']
  ],
  [
    'dare stark',
    { kind: 'announce', header: large },
    [{ header: nothingFrom(0, true) }, 'a bad header'],
    [{ header: { ...large, opened: false } }, 'a bad header'],
    [{ header: { ...large, proposer: 2 } }, "another member's name"]
  ],
  [
    'dare',
    opens(bytes(SMALL_VALUE_BYTES)),
    [opens(bytes(large.length)), 'a value that is not small'],
    [{ header: { ...small, opened: false }, payload }, 'a bad header'],
    [{ payload: none }, 'a payload of the wrong length'],
    [{ header: { ...small, proposer: 1 }, signature, payload }, 'a payload of the wrong length']
  ],
  [
    'dare stark',
    opensWithNothing(),
    [{ header: nothingFrom(2, true), signature }, "another member's name"],
    [{ header: { ...small, empty: true }, payload }, 'an empty header with a value'],
    [{ payload }, 'a payload of the wrong length']
  ],
  [
    'dare stark',
    { ...opensWithNothing(), header: markerFrom(0) },
    [{ header: { ...markerFrom(0), hash: bytes(32).with(0, 2) } }, 'an empty header with a value'],
    [{ header: { ...markerFrom(0), opened: false } }, 'an empty header with a value']
  ],
  ['dare stark', prepareShare(0, small), [{ header: { ...small, proposer: 4 } }, 'an unknown proposer']],
  [
    'dare',
    { kind: 'manifest', ...inTransfer, view: 1, header: large, relays: [1, 3], open: [2, 3, 4] },
    [{ header: { ...large, proposer: 2 } }, "another member's name"],
    [{ header: small }, 'a bad header'],
    [{ header: { ...large, opened: false } }, 'a bad header'],
    [{ header: { ...large, length: LIMIT + 1 } }, 'a value over the limit'],
    [{ open: [2, 3, 4, 5] }, 'too many open transfers'],
    ...[[], [1], [1, 1], [3, 1], [0, 1], [1, 4]].map((relays): [object, string] => [{ relays }, 'bad relays'])
  ],
  [
    'dare',
    { kind: 'piece', ...inTransfer, member: 2, piece: 0, payload: bytes(LIMIT) },
    [{ member: 1 }, "its receiver's own value"],
    [{ member: 4 }, 'an unknown member'],
    [{ payload: bytes(LIMIT + 1) }, 'a payload over the limit']
  ],
  ['dare', { kind: 'want', ...inTransfer, piece: 0 }],
  ['dare', { kind: 'want-hashes', ...inTransfer }],
  ['dare', { kind: 'hashes', ...inTransfer, payload: bytes(3 * 32) }],
  ['dare', { kind: 'refuse', ...inTransfer }],
  ['dare stark', { kind: 'have', ...inTransfer }],
  ['dare stark', { kind: 'lost', ...inTransfer }],
  [
    'stark',
    { kind: 'parcel', ...inTransfer, header: small, open: [2, 3, 4], ...shard },
    [{ header: { ...small, proposer: 2 } }, "another member's name"],
    [{ header: nothingFrom(0, true) }, 'a bad header'],
    [{ open: [2, 3, 4, 5] }, 'too many open transfers'],
    [{ proof: bytes(33) }, 'a proof over the limit'],
    [{ claim: bytes(32) }, 'a payload of the wrong length'],
    [{ payload: bytes(2) }, 'a payload of the wrong length']
  ],
  [
    'dare',
    { kind: 'dispersal', header: { ...small, opened: false }, payload },
    [{ header: small }, 'a bad header'],
    [{ header: headerOf(bytes(LIMIT + 1), 0, false), payload: bytes(LIMIT + 1) }, 'a value over the limit'],
    [{ header: { ...small, opened: false, empty: true } }, 'an empty header with a value']
  ],
  [
    'dare',
    { kind: 'symbol', member: 0, payload: bytes(LIMIT / 2) },
    [{ member: 2 }, "another member's position"],
    // One of the protocol's own entries may be larger than the largest value.
    [{ payload: bytes(MAX_ENTRY_BYTES / 2 + 1) }, 'a payload over the limit']
  ],
  [
    'dare stark',
    { kind: 'confirm', certificate: certify('dispersal', 0, small) },
    [{ certificate: certify('dispersal', 1, small) }, 'a QC for a dispersal certificate']
  ],
  [
    'dare stark',
    { kind: 'prepare', view: 2, certificate: certify('prepare', 1, small) },
    [{ view: 1 }, 'a QC that is not from an earlier view']
  ],
  [
    'dare stark',
    { kind: 'decide', certificate: certify('commit', 1, small) },
    [{ certificate: certify('commit', 1, { ...small, proposer: 4 }) }, 'an unknown proposer']
  ]
]

const OF_NO_TRANSFER = [{ height: 1 }, { transfer: 0 }].map((change) => [change, 'no transfer'] as const)

describe('admission', () => {
  for (const [modes, message, ...faults] of CASES) {
    it(`lets ${message.kind} into ${modes.replace(' ', ' and ')}, and names the sender of a faulty one`, () => {
      const all = [...faults, ...(TRANSFER_KINDS.includes(message.kind) ? OF_NO_TRANSFER : [])]
      for (const mode of ['dare', 'stark'] as const) {
        if (!modes.includes(mode)) {
          expect(hearing(message, { mode }).blamed).to.deep.equal([0])
          continue
        }
        expect(hearing(message, { mode }).blamed).to.deep.equal([])
        for (const [change, cause] of all) expectRefused({ ...message, ...change }, { mode }, cause)
      }
    })
  }

  it('refuses each message of the opening and of transfers in a cluster that has no opening', () => {
    const kinds = KINDS.slice(KINDS.indexOf('request'), KINDS.indexOf('parcel'))
    expect(kinds).to.have.length(17)
    for (const kind of [...kinds, 'decide']) {
      const [, message] = CASES.find(([, each]) => each.kind === kind)!
      expectRefused(message, { opening: false }, 'an opening, in a cluster that has none')
    }
  })
})
