import { expect } from 'chai'
import fc from 'fast-check'
import type { Message, MessageKind, Statement } from '../src/index.js'
import { type Log, UNLOCKED } from '../src/internal.js'
import { anyMessage, FIELDS, KINDS, seeded, TRANSFER_KINDS } from './arbitrary.js'
import { Cluster, range } from './cluster.js'
import { DELTA, Member } from './member.js'
import { large } from './said.js'
import { standInProofs } from './stand-in-proofs.js'
import { headerOf, nothingFrom, share, text } from './stand-ins.js'

describe('a faulty member', () => {
  it('makes no replica throw with well-formed nonsense', () => {
    const survives = (messages: Message[]) => {
      for (const mode of ['dare', 'stark'] as const) {
        const member = new Member(0, { members: 10, mode })
        for (const [index, message] of messages.entries()) member.hear(1 + index, message)
        member.wait(50)
        expect(member.log).to.deep.equal([])
      }
    }
    fc.assert(fc.property(fc.array(anyMessage, { maxLength: 9, size: 'max' }), survives), seeded(200))
  })

  /** Member 0 says anything that its own share can sign, and replays any certificate that it has seen. */
  function lie(cluster: Cluster, kind: MessageKind, [a, b, c, d]: number[]) {
    const seen = cluster.sent().flatMap((sent) => ('certificate' in sent && sent.certificate ? [sent] : []))
    const replay = seen.filter((sent) => sent.kind === kind).at(-1 - (a % 2))
    if (FIELDS[kind].includes('certificate')) return replay
    const height = cluster.members[1].replica.delivered + 1 + (a % 5)
    const bare = kind === 'announce' || (kind === 'offer' && c % 2 === 0)
    const value = text(b % 3 === 0 ? '' : bare ? large(`lie ${b % 3}`) : `lie ${b % 3}`)
    const opened = kind === 'ack' ? c % 2 === 0 : kind !== 'dispersal'
    const header = b % 3 === 0 ? nothingFrom(0, opened) : headerOf(value, 0, opened)
    const view = d % 4
    const statements: Partial<Record<MessageKind, Statement>> = {
      ack: { kind: 'dispersal', view: 0, header },
      'prepare-share': { kind: 'prepare', view: 1, header },
      'commit-vote': { kind: 'commit', view, header },
      'view-completed': { kind: 'view', view },
      'epoch-completed': { kind: 'epoch', view },
      'view-change': UNLOCKED
    }
    const signature = share(0, statements[kind] ?? { kind: 'offer', view: 0, header }, height)
    const payload = bare ? text('') : value
    const all = { member: kind === 'symbol' ? 0 : c % 4, view, opened, waits: d % 2 === 0, header, signature, payload }
    return { kind, height, ...pick(kind, all) } as Message
  }

  /** Member 0 sends what passes admission, about its own transfers or about one that it has seen of another member. */
  function lieOfTransfer(cluster: Cluster, kind: MessageKind, to: number, [a, b, c, d]: number[]) {
    const { parameters } = cluster.members[0]
    const seen = cluster.sent('manifest', 'parcel').filter(({ header }) => header.proposer !== to || kind !== 'piece')
    const own = kind === 'manifest' || kind === 'parcel' || kind === 'hashes' || (kind === 'piece' && a % 2 === 0)
    const theirs = own ? undefined : seen.filter(({ header }) => kind === 'piece' || header.proposer === to).at(-1)
    const transfer = theirs?.transfer ?? 1 + (a % 3)
    const value = text(large(`lie ${b % 2}`))
    const header = headerOf(value, 0)
    const piece = theirs && kind === 'piece' ? 0 : c % 4
    const stripe = value.subarray(Math.floor((piece * value.length) / 3), Math.floor(((piece + 1) * value.length) / 3))
    const subject = { height: transfer, proposer: 0, length: value.length }
    const proven = kind === 'parcel' ? standInProofs(parameters).prove(subject, value) : undefined
    const all = {
      ...{ transfer, piece, header, member: theirs?.header.proposer ?? 0, view: 1 + (d % 5), ...proven },
      relays: d % 4 === 0 ? [1, 3] : [1, 2, 3],
      open: range(c % 4, d % 3),
      payload: proven?.shards[to] ?? (kind === 'hashes' ? value.subarray(0, 32 * (d % 5)) : stripe)
    }
    return { kind, height: 0, ...pick(kind, all) } as Message
  }

  function pick(kind: MessageKind, all: Record<string, unknown>) {
    const names = FIELDS[kind].map((name) => name.replace('?', '')).filter((name) => name in all)
    return Object.fromEntries(names.map((name) => [name, all[name]]))
  }

  const foreign = (mode: string, kind: MessageKind) =>
    (mode === 'dare' ? /parcel|shard|value-vote|certified/ : /manifest|piece|want|hashes|refuse/).test(kind)

  for (const [what, mode, kinds, runs] of [
    ['with any message', 'dare', KINDS, 40],
    ['by meddling with stripes', 'dare', [...TRANSFER_KINDS, 'admit', 'announce', 'lack', 'request'], 25],
    ['by meddling with parcels', 'stark', [...TRANSFER_KINDS, 'admit', 'announce', 'lack', 'request'], 15]
  ] as const) {
    it(`neither splits the others, nor stops them, nor turns them against each other, ${what}`, () => {
      const valueOf = (self: number) => (kinds === KINDS && self > 1 ? `from ${self}` : large(`from ${self}`))
      const kind = fc.constantFrom<MessageKind>(...kinds.filter((each) => !foreign(mode, each)))
      const action = fc.tuple(kind, fc.array(fc.nat(59), { minLength: 6, maxLength: 6 }))
      const holds = (actions: [MessageKind, number[]][], delays: number[]) => {
        const cluster = new Cluster({ mode })
        const correct = cluster.members.slice(1)
        let turn = 0
        cluster.members[0].crash()
        cluster.delayMs = () => delays[turn++ % delays.length]
        for (const member of correct) member.propose(text(valueOf(member.self)))
        for (const [kind, [victim, pause, ...choices]] of actions) {
          const to = 1 + (victim % 3)
          const message = TRANSFER_KINDS.includes(kind)
            ? lieOfTransfer(cluster, kind, to, choices)
            : lie(cluster, kind, choices)
          if (message !== undefined) cluster.inject(message, 0, to)
          cluster.clock.run(pause * 2)
        }
        const honest = ({ log }: Member) =>
          log.filter(({ certificate: { header } }) => header.proposer > 0 && !header.empty)
        cluster.wait(2000, () => correct.every((member) => honest(member).length >= 3))
        for (const member of correct) {
          expect(member.values.filter((value) => value.startsWith('from'))).to.have.members(range(3, 1).map(valueOf))
        }
        expect(cluster.blamed.filter((member) => member !== 0)).to.deep.equal([])
      }
      const delays = fc.array(fc.integer({ min: 1, max: 3 * DELTA }), { minLength: 7 })
      fc.assert(fc.property(fc.array(action, { maxLength: 40, size: 'max' }), delays, holds), seeded(runs))
    })
  }

  for (const mode of ['dare', 'stark'] as const) {
    it(`makes no replica throw with any transfer's messages that pass admission, in ${mode}`, () => {
      const kind = fc.constantFrom(...TRANSFER_KINDS.filter((each) => !foreign(mode, each)))
      const extremes = fc.record(
        { piece: fc.nat(2 ** 32 - 1), view: fc.maxSafeNat(), transfer: fc.maxSafeNat().map((id) => id || 1) },
        { requiredKeys: [] }
      )
      const action = fc.tuple(
        kind,
        fc.array(fc.nat(59), { minLength: 4, maxLength: 4 }),
        fc.option(extremes, { freq: 2 })
      )
      const survives = (actions: [MessageKind, number[], object | null][]) => {
        // Member 1 is sending a transfer of its own, and has been told of a turn for member 0.
        const cluster = new Cluster({ mode })
        const [, member] = cluster.members
        cluster.tamper = () => undefined
        member.propose(text(large('own')))
        member.wait(0)
        member.hear(0, { kind: 'admit', member: 1, waits: true })
        member.hear(2, { kind: 'admit', member: 0, waits: true, height: 3 })
        expect(member.sent('manifest', 'parcel')).to.not.have.length(0)
        for (const [kind, choices, extreme] of actions) {
          member.hear(0, { ...lieOfTransfer(cluster, kind, 1, choices), ...pick(kind, { ...extreme }) })
          member.wait(choices[3] % 3)
        }
        member.step({ type: 'connected', peer: 0 })
        member.wait(50)
        expect([member.log, member.blamed]).to.deep.equal([[], []])
      }
      fc.assert(
        fc.property(fc.array(action, { maxLength: 40, size: 'max' }), survives),
        seeded(mode === 'dare' ? 150 : 40)
      )
    })
  }

  it('fills a bounded part of memory with transfers that it never closes, and with pieces of none', () => {
    const value = text(large('lie'))
    const member = new Member(1, { maxValueBytes: value.length })
    const relays = [1, 2, 3]
    const stripe = value.subarray(0, Math.floor(value.length / 3))
    let most = 0
    for (const transfer of [...range(100, 101), ...range(100, 1).reverse()]) {
      const header = headerOf(text(large(`lie ${transfer}`)), 0)
      const about = { height: 0, transfer }
      member.hear(0, { kind: 'manifest', ...about, view: transfer, header, relays, open: range(3, transfer + 1) })
      for (const proposer of [0, 2]) {
        for (const piece of [0, 1])
          member.hear(0, { kind: 'piece', ...about, member: proposer, piece, payload: stripe })
      }
      most = Math.max(most, (member.replica as Log).held.bytes)
    }
    // Four open transfers, and one value's worth of strays.
    expect(most).to.be.within(value.length, 5 * value.length)
    expect(member.blamed).to.deep.equal([])
  })
})
