import { expect } from 'chai'
import fc from 'fast-check'
import { randomBytes } from 'node:crypto'
import { decode, encode, MAX_MESSAGE_BYTES } from '../src/ceremony/messages.js'
import { sealOf } from '../src/ceremony/notary.js'
import { table } from './ceremony-table.js'

const HONEST = [0, 1, 2]
const CHEAT = 3

/** Replaces the cheat's messages of one type to member 0, and hides its own complaints. */
const toVictim = (type, replace) => (message, from, to) => {
  if (from !== CHEAT) return message
  if (message.type === 'stop') return null
  return to === 0 && message.type === type ? replace(message) : message
}

function expectConvicted({ sessions, kept }, deed: string, members = HONEST) {
  for (const member of members) {
    const failure = sessions[member].failure()
    expect(failure?.name).to.equal('CheatingMemberError')
    expect(failure.message.match(/member \d \(/g)).to.deep.equal(['member 3 ('])
    expect(failure.message).to.include(deed)
    expect(kept.has(member)).to.be.false
  }
}

function expectOneKey({ kept, sessions }) {
  expect(sessions.map(({ outcome }) => outcome)).to.deep.equal(sessions.map(() => 'done'))
  for (const { publicShares } of kept.values()) expect(publicShares).to.deep.equal(kept.get(0).publicShares)
}

describe('a ceremony session', () => {
  it('finishes with 1, 2 or 7 members, whatever the order of delivery', async () => {
    for (const n of [1, 2, 7]) {
      const t = await table(n)
      let state = n
      await t.settle(undefined, () => (state = (state * 48271) % 2147483647))
      expectOneKey(t)
    }
  })

  const spoilers = {
    'does not match its commitment': ({ commitment, share }) => ({ commitment, share: share.with(31, share[31] ^ 1) }),
    'malformed commitment': ({ commitment, share }) => ({ commitment: commitment.subarray(48), share }),
    'proof of possession': ({ commitment, share }) => ({ commitment: commitment.fill(0, 144), share })
  }
  for (const [deed, change] of Object.entries(spoilers)) {
    it(`proves to all a dealing that is bad for one member: ${deed}`, async () => {
      const t = await table()
      const dealing = await t.signed(CHEAT, 0, { change })
      await t.settle(toVictim('deal', (message) => ({ ...message, dealing })))
      expectConvicted(t, deed)
    })
  }

  it('names a dealer that gives two members different commitments, each of them good', async () => {
    const t = await table()
    const dealing = await t.signed(CHEAT, 0, { seed: randomBytes(32) })
    const swap = toVictim('deal', (message) => ({ ...message, dealing }))
    await t.settle((message, from, to) =>
      from === CHEAT && message.type === 'confirm' ? null : swap(message, from, to)
    )
    expectConvicted(t, 'two different commitments')
  })

  it('names a dealer that comes back with another commitment', async () => {
    const t = await table()
    await t.settle((message) => (message.type === 'confirm' ? null : message))
    await t.start(CHEAT, { seed: randomBytes(32) })
    await t.settle((message, from) => (from === CHEAT && message.type !== 'deal' ? null : message))
    expectConvicted(t, 'two different commitments')
  })

  const badDealing = (dealing, recipient = CHEAT, accused = 1) => ({ kind: 'bad-dealing', accused, recipient, dealing })
  const twoSeals = (...dealings) => ({ kind: 'two-commitments', accused: 1, seals: dealings.map(sealOf) })
  const elsewhere = { id: 'ab'.repeat(32) }
  const frames = {
    'a good dealing': async (t) => badDealing(await t.signed(1, CHEAT)),
    'an altered share': async (t) => badDealing({ ...(await t.signed(1, CHEAT)), share: '01'.repeat(32) }),
    "another member's dealing": async (t) => badDealing(await t.signed(1, 2)),
    'a dealing from another ceremony': async (t) => badDealing(await t.signed(1, CHEAT, elsewhere)),
    'a recipient who does not exist': async (t) => badDealing(await t.signed(1, CHEAT), 200),
    'a dealer who does not exist': async (t) => badDealing(await t.signed(1, CHEAT), CHEAT, 200),
    'one commitment twice': async (t) => twoSeals(await t.signed(1, 2), await t.signed(1, CHEAT)),
    'a commitment from another ceremony': async (t) => twoSeals(await t.signed(1, 2), await t.signed(1, 2, elsewhere)),
    'a commitment that it signed itself': async (t) => twoSeals(await t.signed(1, 2), await t.signed(CHEAT, 2))
  }
  for (const [what, frame] of Object.entries(frames)) {
    it(`names the accuser who shows ${what}`, async () => {
      const t = await table()
      const stop = { type: 'stop', ceremony: t.ceremony, charge: await frame(t) }
      await t.settle((message, from) => (from === CHEAT && message.type === 'confirm' ? stop : message))
      expectConvicted(t, 'accusation')
    })
  }

  const unprovable = [
    ['deal', 'does not verify', (m) => ({ ...m, dealing: { ...m.dealing, shareSignature: '00'.repeat(64) } })],
    ['deal', 'malformed', () => Buffer.from('['.repeat(MAX_MESSAGE_BYTES))],
    ['terms', 'malformed', (m) => ({ ...m, terms: { members: ['\u001b[2J'], settings: [] } })],
    ['confirm', 'malformed', (m) => ({ ...m, seals: [] })],
    ['confirm', 'transcript', (m) => ({ ...m, transcript: '00'.repeat(32) })],
    ['confirm', 'accusation', (m) => ({ ...m, seals: m.seals.with(1, m.seals[2]) })]
  ] as const
  for (const [type, deed, replace] of unprovable) {
    it(`convicts only where it was seen, for a bad ${type} message (${deed})`, async () => {
      const t = await table()
      const spoil = toVictim(type, replace)
      await t.settle((m, from, to) => (from === CHEAT && to > 0 && m.type === 'confirm' ? null : spoil(m, from, to)))
      expectConvicted(t, deed, [0])
      expect(t.sessions[1].failure().name).to.equal('CeremonyStoppedError')
      expect(t.sessions[1].failure().message).to.match(/member 0 \S+ says that member 3/)
    })
  }

  it('convicts nobody on a bare accusation', async () => {
    const t = await table()
    const stop = { type: 'stop', ceremony: t.ceremony, charge: { kind: 'forged', accused: 1 } }
    await t.settle((message, from) => (from === CHEAT && message.type === 'confirm' ? stop : message))
    for (const member of HONEST) expect(t.sessions[member].failure().name).to.equal('CeremonyStoppedError')
  })

  it('does not let a dealer that skips one member make that member look absent', async () => {
    const t = await table()
    await t.settle(toVictim('deal', () => null))
    t.sessions[0].explainWait()
    await t.settle()
    expect(t.awaited(0).join()).to.match(/^member 3 \S+ is connected, but has not dealt$/)
    expect(t.awaited(1).join()).to.match(/^member 0 .* lacks the dealing of member 3$/)
    expect(t.kept.size).to.equal(0)
  })

  for (const type of ['terms', 'deal', 'confirm']) {
    it(`recovers from the loss of a ${type} message, by a new link or by a restart`, async () => {
      for (const recover of [(t) => t.sessions[CHEAT].ready(0), (t) => t.start(0)]) {
        const t = await table()
        await t.settle(toVictim(type, () => null))
        expect(t.sessions[CHEAT].peers.get(0).last).to.be.undefined
        await recover(t)
        await t.settle()
        expectOneKey(t)
      }
    })
  }

  it('is not undone by anything that comes after the end', async () => {
    const t = await table()
    await t.settle()
    await t.sessions[0].receive(CHEAT, Uint8Array.of(0))
    expect(t.sessions[0].failure()).to.be.undefined
    expectOneKey(t)
  })

  it('survives any change to one field of any message, and never convicts an honest member', async () => {
    function replaceLeaf(value, path: number[], leaf) {
      if (typeof value !== 'object' || path.length === 0) return leaf
      const names = Object.keys(value)
      const name = names[path[0] % names.length]
      return Object.assign(structuredClone(value), { [name]: replaceLeaf(value[name], path.slice(1), leaf) })
    }
    const hex = fc.constantFrom(32, 64, 240).chain((bytes) => fc.uint8Array({ minLength: bytes, maxLength: bytes }))
    const leaves = fc.oneof(
      fc.jsonValue(),
      hex.map((bytes) => Buffer.from(bytes).toString('hex'))
    )
    const types = fc.constantFrom('terms', 'deal', 'confirm', 'done')
    const property = fc.asyncProperty(
      types,
      fc.array(fc.nat(9), { maxLength: 3 }),
      leaves,
      async (type, path, leaf) => {
        const t = await table()
        await t.settle(toVictim(type, (message) => encode(replaceLeaf(message, path, leaf))))
        for (const failure of HONEST.map((member) => t.sessions[member].failure())) {
          if (failure?.name === 'CheatingMemberError') expect(failure.message).not.to.match(/member [012] \(/)
        }
        expect(new Set([...t.kept.values()].map(({ groupKey }) => String(groupKey))).size).to.be.at.most(1)
      }
    )
    await fc.assert(property, { numRuns: 20 })
  })

  it('fits the longest messages, among 256 members, within the limit', () => {
    const [digest, signature] = ['00'.repeat(32), '00'.repeat(64)]
    const signatures = { commitmentSignature: signature, shareSignature: signature }
    const dealing = { commitment: '00'.repeat(171 * 48 + 96), share: digest, ...signatures }
    const word = 'x'.repeat(128)
    const terms = { members: Array(256).fill(word), settings: Array(32).fill([word, word]) }
    for (const message of [
      { type: 'confirm', ceremony: digest, transcript: digest, seals: Array(256).fill({ digest, signature }) },
      { type: 'stop', ceremony: digest, charge: badDealing(dealing, 255, 255) },
      { type: 'stop', ceremony: digest, charge: { kind: 'terms', accused: 255, terms } }
    ]) {
      expect(encode(message).length).to.be.below(MAX_MESSAGE_BYTES)
      expect(decode(encode(message))).to.deep.equal(message)
    }
  })
})
