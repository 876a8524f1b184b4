import { expect } from 'chai'
import {
  DamagedRecordError,
  entryKeys,
  entryRecords,
  type Message,
  readDecision,
  readEntry,
  recover
} from '../src/index.js'
import { Cluster, range } from './cluster.js'
import { Member, read, storedValues } from './member.js'
import { enterView, large, opens, prepareShare } from './said.js'
import { certify, headerOf, hex, text } from './stand-ins.js'

describe('a restart', () => {
  for (const [role, self, down, before, sendsAtLeast] of [
    ['an opener', 0, 3, 'before', 5],
    ['a proposer', 2, 3, 'before', 5],
    ['a later leader', 1, 0, 'before', 9],
    ["a transfer's opener", 0, 3, large('before'), 9],
    ["a transfer's proposer", 2, 3, large('before'), 9]
  ] as const) {
    // Member checks each send against all that it said in its earlier lives.
    it(`of ${role} after any one send signs nothing twice, and decides no value twice`, () => {
      let crashes = 0
      for (let crashed = true; crashed; crashes++) {
        const cluster = new Cluster()
        const member = cluster.members[self]
        cluster.members[down].crash()
        const { transmit } = member
        let sends = 0
        crashed = false
        member.transmit = (to, message) => {
          transmit(to, message)
          if (sends++ !== crashes) return
          crashed = true
          member.crash()
          cluster.clock.after(25, () => {
            cluster.restart(self)
            member.propose(text('after'))
          })
        }
        cluster.members[self === 1 ? 1 : 2].propose(text(before))
        cluster.wait(300)
        for (const each of cluster.live) {
          const [values, { replica }] = [storedValues(each), each]
          if (self === 0) expect(values.includes(before), `after send ${crashes}`).to.equal(true)
          expect(values.includes('after'), `after send ${crashes}`).to.equal(crashed)
          expect(new Set(values).size).to.equal(values.length)
          expect(replica.delivered).to.equal(member.replica.delivered)
        }
        expect(cluster.blamed).to.deep.equal([])
      }
      expect(crashes).to.be.above(sendsAtLeast)
    })
  }

  it('of everyone, just after VIEW-COMPLETED is stored, still decides', () => {
    const cluster = new Cluster()
    cluster.members[0].crash()
    cluster.tamper = (message) => (message.kind === 'view-completed' ? undefined : message)
    cluster.members[1].hear(0, { kind: 'waiting', member: 0 })
    cluster.wait(50)
    expect(cluster.sent('view-completed')).to.have.length(3)
    cluster.tamper = (message) => message
    cluster.restart(1, 2, 3)
    cluster.wait(50)
    expect(cluster.live.map(({ log }) => log.length)).to.deep.equal([1, 1, 1])
  })

  for (const [what, value, kind] of [
    ['vote for a small value', 'A', 'commit-vote'],
    ['ACK of a large value', large('A'), 'prepare']
  ] as const) {
    it(`of every signer, just after its ${what}, does not lose it`, () => {
      const cluster = new Cluster()
      cluster.members[0].propose(text(value))
      cluster.wait(10, () => cluster.sent(kind).length > 0)
      expect(cluster.members.flatMap(({ log }) => log)).to.deep.equal([])
      cluster.members[0].crash()
      cluster.restart(1, 2, 3)
      cluster.expectValues([value])
    })
  }

  it('finds every write ahead of the other effects of its step', () => {
    const member = new Member(3)
    const header = headerOf(text('A'), 0)
    member.hear(0, prepareShare(0, header))
    const writesFirst = (from: number, body: object) => {
      const message = { height: 1, ...body } as Message
      const types = member.step({ type: 'message', from, message }).map(({ type }) => type)
      expect([types.lastIndexOf('persist'), types.includes('send')], message.kind).to.deep.equal([0, true])
    }
    writesFirst(0, { kind: 'prepare', view: 1, certificate: certify('dispersal', 0, header) })
    writesFirst(2, prepareShare(2, header))
    member.hear(0, enterView(1))
    member.wait(1)
    writesFirst(1, { kind: 'prepare', view: 2, certificate: certify('prepare', 1, header) })
  })
})

describe('the store', () => {
  const ENTRY = 'entry/0000000000000001'
  const STATE = 'state/0000000000000002'
  const [A, B] = [text('value A'), text('value B')]
  const certificate = certify('commit', 1, headerOf(A, 0))
  const valueKey = (height: number, value: Uint8Array) =>
    `value/000000000000000${height}/${hex(headerOf(value, 0).hash)}`
  let member: Member

  // Height 1 is delivered, and a value has its vote at height 2.
  beforeEach(() => {
    member = new Member(3)
    member.hear(0, { kind: 'value', certificate, payload: A })
    member.hear(1, { ...opens(B, 1), height: 2 })
  })

  it('gives back a delivered height, and names its keys', () => {
    const { store, log } = member
    expect(read(store, readEntry(1))).to.deep.equal({ height: 1, certificate, value: A })
    expect(read(store, readDecision(1))).to.deep.equal(certificate)
    expect(read(store, readEntry(2))).to.equal(undefined)
    expect(entryKeys(1, certificate)).to.deep.equal([ENTRY, valueKey(1, A)])
    expect(entryRecords(log[0])).to.deep.equal(new Map(entryKeys(1, certificate).map((key) => [key, store.get(key)])))
  })

  it('needs only its last entry to restart, and says that a pruned height is absent', () => {
    member.hear(1, { kind: 'decide', height: 2, certificate: certify('commit', 1, headerOf(B, 1), 2) })
    for (const key of entryKeys(1, certificate)) member.store.delete(key)
    member.restart()
    member.hear(0, { kind: 'fetch' })
    expect([member.replica.delivered, member.sent('absent').length]).to.deep.equal([2, 1])
  })

  for (const key of [ENTRY, valueKey(2, B)]) {
    it(`names a missing ${key.slice(0, 5)}`, () => {
      member.store.delete(key)
      expect(() => member.restart()).to.throw(DamagedRecordError, key)
    })
  }

  for (const key of ['head', ENTRY, STATE, valueKey(2, B)]) {
    it(`names a torn ${key.split('/')[0]} record`, () => {
      member.store.set(key, member.store.get(key)!.slice(0, -1))
      expect(() => member.restart()).to.throw(DamagedRecordError, key)
    })
  }

  it('throws nothing but DamagedRecordError, whichever byte is changed', () => {
    const thrown = new Set()
    for (const [key, record] of member.store) {
      for (const index of range(record.length)) {
        try {
          read(new Map(member.store).set(key, record.with(index, record[index] ^ 0x87)), recover(member.parameters))
        } catch (error) {
          thrown.add((error as Error).constructor)
        }
      }
    }
    expect([...thrown]).to.deep.equal([DamagedRecordError])
  })

  it('refuses an unknown version by name', () => {
    member.store.set('head', member.store.get('head')!.with(1, 9))
    expect(() => member.restart()).to.throw(DamagedRecordError, 'version 9 is unknown')
  })

  it('refuses another window', () => {
    expect(() => read(member.store, recover({ ...member.parameters, window: 2 }))).to.throw(
      DamagedRecordError,
      'window'
    )
  })
})
