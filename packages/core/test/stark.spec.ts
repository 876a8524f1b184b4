import { setImmediate } from 'node:timers/promises'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect } from 'chai'
import { InvalidSettingsError, type Message, resolveParameters } from '../src/index.js'
import { claimHash, type Log } from '../src/internal.js'
import { Cluster, LATENCY, range } from './cluster.js'
import { DELTA, Member, storedValues } from './member.js'
import { confirm, enterView } from './said.js'
import { standInProofs } from './stand-in-proofs.js'
import { certify, headerOf, hex, nothingFrom, sha256, share, text } from './stand-ins.js'

const STARK = { mode: 'stark' } as const

function proven(words: string, proposer: number, height: number) {
  const value = text(words)
  const proofs = standInProofs(resolveParameters({ members: 4 }))
  const { claim, proof, shards } = proofs.prove({ height, proposer, length: value.length }, value)
  return { value, shards, attached: { claim, proof, payload: shards[1] } }
}

/** What `proposer` would send member 1 in the paper's views of height 1. */
function dispersalOf(words: string, proposer: number) {
  const { value, attached } = proven(words, proposer, 1)
  const header = { ...headerOf(value, proposer, false), hash: sha256(attached.claim) }
  return { kind: 'shard-dispersal', header, ...attached } as const
}

/** What `proposer` would send member 1 in a transfer, and what an opener would then say. */
function transferOf(words: string, proposer: number, transfer = 1) {
  const { value, shards, attached } = proven(words, proposer, transfer)
  const header = { ...headerOf(value, proposer), hash: claimHash(sha256, attached.claim, transfer) }
  const parcel = { kind: 'parcel', height: 0, transfer, header, open: [], ...attached } as const
  return { parcel, announce: { kind: 'announce', header } as const, header, claim: attached.claim, shards }
}

const copies = (cluster: Cluster, kind: Message['kind']) => cluster.sent(kind).flatMap(({ to }) => to).length

describe('DARE-Stark', () => {
  for (const members of [1, 2, 3, 4, 5, 7, 10]) {
    it(`decides every member's value at n = ${members}, with no timer and no whole value sent`, () => {
      const cluster = new Cluster({ ...STARK, members })
      for (const member of cluster.members) member.propose(text(`from ${member.self}`))
      cluster.expectValues(range(members).map((self) => `from ${self}`))
      expect(cluster.sent('ask', 'view-completed', 'value', 'shard-dispersal')).to.deep.equal([])
      expect(cluster.sent('offer', 'prepare-value').filter(({ payload }) => payload.length > 0)).to.deep.equal([])
      expect(cluster.blamed).to.deep.equal([])
    })
  }

  it("certifies the value's own hash, also for a value of no bytes or of equal shards", () => {
    for (const words of ['', '\0'.repeat(12), 'value']) {
      const cluster = new Cluster(STARK)
      const id = cluster.members[0].propose(text(words))
      cluster.expectValues([words])
      for (const { log } of cluster.members) {
        expect(log[0].certificate).to.deep.equal(certify('value', 0, headerOf(text(words), 0)))
      }
      expect(cluster.members[0].did('deliver')[0].proposal).to.equal(id)
    }
  })

  it('passes each shard to t members on demand, and to all but the proposer otherwise', () => {
    for (const [retrievalOnDemand, expected] of [
      [true, 9 * 3],
      [false, 9 * 9]
    ] as const) {
      const cluster = new Cluster({ ...STARK, members: 10, retrievalOnDemand })
      cluster.members[0].propose(text('value'))
      cluster.expectValues(['value'])
      expect([copies(cluster, 'parcel'), copies(cluster, 'shard')]).to.deep.equal([9, expected])
    }
  })

  it('has an opener with no value open with that of a waiting member', () => {
    const cluster = new Cluster(STARK)
    cluster.members[2].propose(text('value'))
    cluster.expectValues(['value'])
    expect(cluster.members[1].log[0].certificate.header).to.include({ proposer: 2, opened: true })
    expect(cluster.members[0].sent('parcel', 'shard-dispersal')).to.deep.equal([])
  })

  it('keeps no dispersal that claims to be of the opening, even once dispersal is over', () => {
    const member = new Member(1, STARK)
    const stolen = dispersalOf('stolen', 2)
    for (const message of [confirm(nothingFrom(0, false)), enterView(1)]) member.hear(0, message)
    member.wait(1)
    member.hear(2, { ...stolen, header: { ...stolen.header, opened: true } })
    expect([member.blamed, (member.replica as Log).held.bytes]).to.deep.equal([[2], 0])
  })

  it('does not count it against an opener that the member it chose stalls', () => {
    const cluster = new Cluster(STARK)
    cluster.members[2].jobMs = (job) => (job.type === 'prove' ? 1e9 : 0)
    cluster.members[2].propose(text('value'))
    cluster.wait(300, () => cluster.members[1].log.length > 0)
    expect(cluster.members[1].log[0].certificate.header).to.include({ proposer: 0, opened: true, empty: true })
  })

  it('waits for a proof that takes 100δ', () => {
    const cluster = new Cluster(STARK)
    cluster.members[2].jobMs = (job) => (job.type === 'prove' ? 100 * DELTA : 0)
    cluster.members[2].propose(text('value'))
    cluster.expectValues(['value'], 110)
  })

  it('decides with any t members down', () => {
    for (const down of range(7).flatMap((a) => range(a).map((b) => [a, b]))) {
      const cluster = new Cluster({ ...STARK, members: 7 })
      for (const self of down) cluster.members[self].crash()
      for (const member of cluster.live) member.propose(text(`from ${member.self}`))
      cluster.expectValues(cluster.live.map(({ self }) => `from ${self}`))
    }
  })

  it('rebuilds the value on a member that got no shard, while t members send wrong ones', () => {
    const cluster = new Cluster({ ...STARK, members: 7 })
    cluster.tamper = (message, from, to) => {
      if (to !== 6) return message
      if (message.kind === 'parcel') return undefined
      if (message.kind !== 'shard' || from < 4) return message
      return { ...message, payload: from === 4 ? message.payload.map((byte) => byte ^ 1) : text('x') }
    }
    cluster.members[0].propose(text('a value of some length'))
    cluster.expectValues(['a value of some length'])
    expect(cluster.members[6].blamed).to.have.members([4, 5])
    expect(cluster.sent('value')).to.deep.equal([])
  })

  it('uses, and passes on, a shard that arrives after the decision', () => {
    const cluster = new Cluster(STARK)
    cluster.delayMs = ({ kind }, _, to) => (kind === 'parcel' && to === 1 ? 1.5 * DELTA : LATENCY)
    cluster.members[0].propose(text('value'))
    cluster.expectValues(['value'])
    expect(cluster.members[1].sent('ack', 'shard').map(({ kind }) => kind)).to.deep.equal(['shard'])
    expect(cluster.sent('ask')).to.deep.equal([])
  })

  it('rejects a value that the prover fails on, and goes on', () => {
    const cluster = new Cluster(STARK)
    cluster.members[0].provable = (value) => value.length > 3
    const id = cluster.members[0].propose(text('bad'))
    cluster.members[0].propose(text('good'))
    cluster.expectValues(['good'])
    expect(cluster.members[0].did('reject')).to.have.length(1)
    expect(cluster.members[0].did('reject')[0]).to.include({ proposal: id, cause: 'unprovable' })
  })

  it('catches up by certified values, with no proof', () => {
    const cluster = new Cluster(STARK)
    cluster.members[3].crash()
    const values = range(20).map((index) => `value ${index}`)
    for (const value of values) cluster.members[1].propose(text(value))
    cluster.expectValues(values)
    cluster.wait(20)
    cluster.restart(3)
    cluster.expectValues(values)
    expect(cluster.members[3].did('compute').filter(({ job }) => 'subject' in job)).to.deep.equal([])
  })

  for (const [role, self, down] of [
    ['an opener', 0, 3],
    ['a proposer', 2, 3],
    ['a bystander', 1, 3],
    ['a proposer whose opener is down', 2, 0]
  ] as const) {
    it(`survives a restart of ${role} after any one send`, () => {
      let crashes = 0
      for (let crashed = true; crashed; crashes++) {
        const cluster = new Cluster(STARK)
        const member = cluster.members[self]
        const { transmit } = member
        let sends = 0
        crashed = false
        cluster.members[down].crash()
        member.transmit = (to, message) => {
          transmit(to, message)
          if (sends++ !== crashes) return
          crashed = true
          member.crash()
          cluster.clock.after(25, () => cluster.restart(self))
        }
        cluster.members[2].propose(text('first'))
        cluster.wait(400)
        cluster.members[1].propose(text('second'))
        cluster.wait(400)
        const [values, ...others] = cluster.live.map(storedValues)
        if (self !== 2) expect(values).to.include('first')
        if (self !== 1) expect(values).to.include('second')
        expect(new Set(values).size).to.equal(values.length)
        for (const other of others) expect(other).to.deep.equal(values)
        expect(cluster.live.flatMap(({ store }) => [...store.keys()]).join()).to.not.match(/state|shard|claim/)
        expect(cluster.blamed).to.deep.equal([])
      }
      expect(crashes).to.be.above(8)
    })
  }

  it('needs the opening', () => {
    expect(() => resolveParameters({ ...STARK, members: 4, opening: false })).to.throw(InvalidSettingsError, 'opening')
  })

  describe('a member', () => {
    const { parcel, announce, header, claim, shards } = transferOf('value', 0)
    const acks = (member: Member) => member.sent('ack').flatMap(({ to }) => to)

    it('stores its shard before it acknowledges, and serves it after a restart', () => {
      const member = new Member(1, STARK)
      for (const message of [parcel, announce]) member.hear(0, message)
      expect(acks(member)).to.deep.equal([0])
      member.restart()
      member.hear(3, { kind: 'decide', certificate: certify('commit', 1, header) })
      const served = member.sent('shard').map(({ transfer, payload, to }) => [transfer, hex(payload), to])
      expect(served).to.deep.equal([[1, hex(shards[1]), [2]]])
    })

    it('acknowledges a claim at a later height than the one at which it began', () => {
      const member = new Member(1, STARK)
      member.hear(0, parcel)
      member.hear(2, { ...announce, height: 3, signature: share(0, { kind: 'offer', view: 0, header }, 3) })
      expect(member.sent('ack').map(({ height, to }) => [height, to])).to.deep.equal([[3, [2]]])
    })

    const other = transferOf('other', 0)
    const borrowed = transferOf('value', 2)
    const offer = (signer: number, height = 1) =>
      share(signer, { kind: 'offer', view: 0, header: borrowed.header }, height)
    for (const [what, from, message] of [
      ['a wrong proof', 0, { ...parcel, proof: other.parcel.proof }],
      ["another position's shard", 0, { ...parcel, payload: shards[2] }],
      ["a claim that is not the header's", 0, { ...other.parcel, header }],
      ["another transfer's claim", 0, { ...parcel, transfer: 2 }],
      ['a proof over the limit', 0, { ...parcel, proof: new Uint8Array(33) }],
      ['a shard of the wrong size', 0, { ...parcel, payload: text('') }],
      ['"nothing" with a proof', 0, { ...parcel, header: nothingFrom(0, true) }],
      ["another member's name", 2, parcel],
      ["another member's value with no signature", 0, borrowed.announce],
      ["another member's value with the opener's signature", 0, { ...borrowed.announce, signature: offer(0) }],
      ["another height's offer", 0, { ...borrowed.announce, signature: offer(2, 5) }],
      ['a whole value', 0, { kind: 'prepare-value', header: headerOf(text('A'), 0), payload: text('A') }],
      [
        'a commit QC in the place of a certificate',
        0,
        { kind: 'certified', certificate: certify('commit', 1, header) }
      ],
      ['a commit QC as its status', 0, { kind: 'status', certificate: certify('commit', 1, header) }]
    ] as const) {
      it(`refuses ${what}`, () => {
        const member = new Member(1, STARK)
        member.hear(2, borrowed.parcel)
        member.hear(from, message)
        member.hear(0, announce)
        expect([acks(member), member.blamed, member.replica.latest]).to.deep.equal([[], [from], 0])
      })
    }

    it('acknowledges one value in the opening, and a repeat again', () => {
      const member = new Member(1, STARK)
      member.hear(2, borrowed.parcel)
      for (const message of [parcel, announce, announce]) member.hear(0, message)
      member.restart()
      member.hear(2, borrowed.parcel)
      member.hear(0, { ...borrowed.announce, signature: offer(2) })
      expect([acks(member), member.sent('lack').length]).to.deep.equal([[0, 0], 1])
    })

    const body = dispersalOf('value', 0)

    function pastTheOpening(member = new Member(1, STARK)) {
      member.hear(3, enterView(1))
      member.wait(1)
      return member
    }

    for (const [what, from, message] of [
      ['a wrong proof', 0, { ...body, proof: dispersalOf('other', 0).proof }],
      ["another position's shard", 0, { ...body, payload: shards[2] }],
      ["a claim that is not the header's", 0, { ...dispersalOf('other', 0), header: body.header }],
      ['a proof over the limit', 0, { ...body, proof: new Uint8Array(33) }],
      ['a shard of the wrong size', 0, { ...body, payload: text('') }],
      ['"nothing" with a proof', 0, { ...body, header: nothingFrom(0, false) }],
      ["another member's name", 2, body],
      ['a whole value', 0, { kind: 'dispersal', header: headerOf(text('A'), 0, false), payload: text('A') }]
    ] as const) {
      it(`past the opening refuses ${what}`, () => {
        const member = pastTheOpening()
        member.hear(from, message)
        expect([acks(member), member.blamed]).to.deep.equal([[], [from]])
      })
    }

    it('acknowledges one dispersal for each sender, and a repeat again', () => {
      const member = pastTheOpening()
      member.hear(2, dispersalOf('value', 2))
      for (const message of [body, body, dispersalOf('other', 0)]) member.hear(0, message)
      expect([acks(member), member.blamed]).to.deep.equal([[2, 0, 0], [0]])
    })

    it('holds a dispersal from outside the opening until that is over', () => {
      const member = new Member(1, STARK)
      member.hear(2, dispersalOf('value', 2))
      expect(acks(member)).to.deep.equal([])
      expect(acks(pastTheOpening(member))).to.deep.equal([2])
    })

    it('delivers nothing before a quorum has certified the value', () => {
      const member = new Member(1, STARK)
      const vote = (from: number) => share(from, { kind: 'value', view: 0, header: headerOf(text('value'), 0) })
      member.hear(3, { kind: 'value-vote', signature: vote(3) })
      member.hear(3, { kind: 'shard', transfer: 1, claim, payload: shards[3] })
      for (const message of [parcel, announce]) member.hear(0, message)
      member.hear(0, { kind: 'decide', certificate: certify('commit', 1, header) })
      expect(member.values).to.deep.equal([])
      member.hear(0, { kind: 'value-vote', signature: vote(0) })
      expect(member.values).to.deep.equal(['value'])
    })

    it('keeps no value in memory once it is delivered', async () => {
      const member = new Member(1, STARK)
      const certificate = certify('value', 0, headerOf(text('value'), 0))
      member.hear(0, { kind: 'value', certificate, payload: text('value') })
      const value = new WeakRef(member.log[0].value)
      member.store.clear()
      member.log.length = member.effects.length = 0
      // A WeakRef holds on until the end of the task that made it.
      await setImmediate()
      setFlagsFromString('--expose-gc')
      runInNewContext('gc()')
      expect(value.deref()).to.equal(undefined)
      expect(member.replica.delivered).to.equal(1)
    })

    it('points an asker to catch-up if it delivered with no shard to give', () => {
      const member = new Member(1, STARK)
      const certificate = certify('value', 0, headerOf(text('value'), 0))
      member.hear(2, { kind: 'ask' })
      member.hear(0, { kind: 'value', certificate, payload: text('value') })
      member.hear(3, { kind: 'ask' })
      expect(member.sent('status').flatMap(({ to }) => to)).to.deep.equal([2, 3])
    })
  })

  it("is refused in DARE's clusters", () => {
    const member = new Member(1)
    member.hear(0, dispersalOf('value', 0))
    expect(member.blamed).to.deep.equal([0])
  })
})
