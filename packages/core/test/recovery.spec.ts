import { expect } from 'chai'
import { DamagedRecordError, entryKeys, entryRecords, readDecision, readEntry, recover } from '../src/index.js'
import { Cluster, range } from './cluster.js'
import { Member, read } from './member.js'
import { certify, headerOf, hex, text } from './stand-ins.js'

describe('a restart', () => {
  for (const [role, self, down] of [
    ['an opener', 0, 3],
    ['a proposer', 2, 3],
    ['a later leader', 1, 0]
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
        cluster.members[self === 1 ? 1 : 2].propose(text('before'))
        cluster.wait(300)
        for (const { values, replica } of cluster.live) {
          expect(values.includes('after'), `after send ${crashes}`).to.equal(crashed)
          expect(new Set(values).size).to.equal(values.length)
          expect(replica.delivered).to.equal(member.replica.delivered)
        }
        expect(cluster.blamed).to.deep.equal([])
      }
      expect(crashes).to.be.above(8)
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

  it('of every signer, just after its ACK, does not lose the value', () => {
    const cluster = new Cluster()
    cluster.members[0].propose(text('A'))
    cluster.wait(10, () => cluster.sent('confirm').length > 0)
    cluster.members[0].crash()
    cluster.restart(1, 2, 3)
    cluster.expectValues(['A'])
  })

  it('finds every write ahead of the other effects of its step', () => {
    const member = new Member(1)
    member.step({ type: 'message', from: 0, message: { kind: 'waiting', height: 1, member: 0 } })
    const certificate = certify('dispersal', 0, headerOf(text('A'), 0))
    for (const message of [
      { kind: 'confirm', height: 1, certificate },
      { kind: 'prepare', height: 1, view: 1, certificate }
    ] as const) {
      const types = member.step({ type: 'message', from: 0, message }).map(({ type }) => type)
      expect([types.lastIndexOf('persist'), types.includes('send')]).to.deep.equal([0, true])
    }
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

  // Height 1 is delivered, and a value is acknowledged at height 2.
  beforeEach(() => {
    member = new Member(3)
    member.hear(0, { kind: 'value', certificate, payload: A })
    member.hear(1, { kind: 'dispersal', height: 2, header: headerOf(B, 1), payload: B })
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
