import { expect } from 'chai'
import fc from 'fast-check'
import type { Message, MessageKind } from '../src/index.js'
import { anyMessage, FIELDS, KINDS, seeded } from './arbitrary.js'
import { Cluster, range } from './cluster.js'
import { DELTA, Member } from './member.js'
import { certify, headerOf, nothingFrom, share, text } from './stand-ins.js'

describe('a faulty member', () => {
  it('is named for a message that breaks the limits of the cluster', () => {
    const payload = text('A')
    const header = headerOf(payload, 0)
    for (const message of [
      { kind: 'ask', height: 0 },
      { kind: 'waiting', member: 4 },
      { kind: 'decide', certificate: certify('commit', 1, { ...header, proposer: 4 }) },
      { kind: 'dispersal', header: headerOf(text('12345'), 0), payload: text('12345') },
      { kind: 'dispersal', header: { ...header, empty: true }, payload },
      { kind: 'offer', header: headerOf(payload, 2), signature: new Uint8Array(96), payload },
      { kind: 'symbol', member: 2, payload },
      { kind: 'symbol', member: 0, payload: text('123') },
      { kind: 'confirm', certificate: { ...certify('dispersal', 0, header), view: 1 } },
      { kind: 'prepare', view: 1, certificate: certify('prepare', 1, header) }
    ] as const) {
      const member = new Member(1, { maxValueBytes: 4 })
      member.hear(0, message)
      expect([member.blamed, member.effects.length], message.kind).to.deep.equal([[0], 1])
    }
  })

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
    const height = replay?.height ?? cluster.members[1].replica.delivered + 1 + (a % 5)
    const payload = b % 3 === 0 ? text('') : text(`lie ${b % 3}`)
    const opened = kind === 'offer' || (height % 4 === 1 && c % 2 === 0)
    const header = b % 3 === 0 ? nothingFrom(0, opened) : headerOf(payload, 0, opened)
    const signs = kind === 'ack' ? 'dispersal' : kind.endsWith('completed') ? kind.split('-')[0] : 'offer'
    const view = d % 4
    const signature = share(
      0,
      signs === 'offer' ? { kind: signs, view: 0, header } : { kind: signs as 'view', view },
      height
    )
    const all = { member: kind === 'symbol' ? 0 : c % 4, view, opened, header, signature, payload }
    if (FIELDS[kind].includes('certificate')) return replay
    const fields = FIELDS[kind].filter((name) => name in all).map((name) => [name, all[name as keyof typeof all]])
    return { kind, height, ...Object.fromEntries(fields) } as Message
  }

  it('neither splits the others, nor stops them, nor turns them against each other', () => {
    const action = fc.tuple(fc.constantFrom(...KINDS), fc.array(fc.nat(59), { minLength: 6, maxLength: 6 }))
    const holds = (actions: [MessageKind, number[]][], delays: number[]) => {
      const cluster = new Cluster()
      const correct = cluster.members.slice(1)
      let turn = 0
      cluster.members[0].crash()
      cluster.delayMs = () => delays[turn++ % delays.length]
      for (const member of correct) member.propose(text(`from ${member.self}`))
      for (const [kind, [to, pause, ...choices]] of actions) {
        const message = lie(cluster, kind, choices)
        if (message !== undefined) cluster.inject(message, 0, 1 + (to % 3))
        cluster.clock.run(pause * 2)
      }
      const honest = (member: Member) => member.values.filter((value) => value.startsWith('from'))
      cluster.wait(2000, () => correct.every((member) => honest(member).length >= 3))
      for (const member of correct) expect(honest(member)).to.have.members(range(3, 1).map((self) => `from ${self}`))
      expect(cluster.blamed.filter((member) => member !== 0)).to.deep.equal([])
    }
    const delays = fc.array(fc.integer({ min: 1, max: 3 * DELTA }), { minLength: 7 })
    fc.assert(fc.property(fc.array(action, { maxLength: 40, size: 'max' }), delays, holds), seeded(40))
  })
})
