import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { expect } from 'chai'
import { securityOf } from '../bench/security.js'
import {
  bytes,
  defineRule,
  InvalidParametersError,
  opaque,
  payments,
  type Rule,
  RuleViolationError,
  stark,
  uint
} from '../dist/index.js'
import { claimBytes, packedBytes, proofBytes, provableBytes, shardBytes } from '../dist/sizes.js'
import { forge, schemeFor } from './forger.js'
import { batch, noise, opener, PRIME, rejection, subjectOf } from './samples.js'

const MiB = 2 ** 20

describe('an honest dispersal', () => {
  const open = opener()

  async function roundTrip(rule: Rule<unknown>, members: number, values: Uint8Array[]) {
    const proofs = open(rule, { members })
    const blocks = Math.ceil(members / 3)
    for (const value of values) {
      const subject = subjectOf(value)
      const { claim, proof, shards } = await proofs.prove(subject, value)
      expect(await proofs.verifyProof(subject, claim, proof)).to.be.true
      expect(claim).to.have.length(proofs.claimBytes).and.length(claimBytes(members))
      expect(proof.length).to.be.within(0.75 * proofBytes(rule, value.length), proofs.maxProofBytes)
      expect(shards).to.have.length(members)
      for (const [position, shard] of shards.entries()) {
        expect(shard).to.have.length(proofs.shardBytes(value.length))
        expect(await proofs.verifyShard(subject, claim, position, shard)).to.be.true
      }
      const all = [...shards.entries()]
      for (const chosen of [all, all.slice(-blocks).reverse(), all.filter(([position]) => position % 3 === 0)]) {
        expect(Buffer.compare(await proofs.decode(subject, claim, new Map(chosen)), value)).to.equal(0)
      }
    }
  }

  for (const members of [1, 2, 3, 4, 7, 10, 100, 256]) {
    it(`verifies and decodes among ${members}, at the edges of rows and matrices`, async () => {
      const files = [0, 1, 259, 260, 8 * 259, 8 * 259 + 1, 70_001].map((length) => noise(length))
      await roundTrip(bytes, members, [...files, new Uint8Array(3000).fill(255)])
      await roundTrip(
        payments,
        members,
        [0, 1, 8, 9, 513].map((count) => batch(count))
      )
    })
  }

  it('takes 16 MiB of bytes', () => roundTrip(bytes, 4, [noise(16 * MiB)]))
  it('takes 1 MiB of payments', () => roundTrip(payments, 7, [batch(8192)]))

  it('takes a rule that only counts its records', async () => {
    const rule = defineRule({ name: 'few', fields: { x: opaque(9) }, totals: () => ({ n: { of: 1, min: 1, max: 2 } }) })
    await roundTrip(rule, 4, [noise(9), noise(18)])
    for (const length of [0, 27]) {
      const { subject, claim, proof } = forge(rule, noise(length))
      expect(await open(rule).verifyProof(subject, claim, proof)).to.be.false
    }
  })

  it('has shards that lie on a line through the two blocks, cell by cell', async () => {
    const value = noise(20_000)
    const { shards } = await open(bytes, { members: 6 }).prove(subjectOf(value), value)
    const cells = shards.map((shard) => [...new BigUint64Array(shard.slice(0, -96).buffer)])
    expect(shards[0].subarray(0, 8)).to.eql(Uint8Array.of(...value.subarray(0, 7), 0))
    for (const [x, shard] of cells.entries()) {
      expect(shard).to.eql(cells[0].map((a, i) => (a + BigInt(x) * (PRIME + cells[1][i] - a)) % PRIME))
    }
  })

  it('leaves its arguments intact, even views of a shared buffer', async () => {
    const proofs = open(bytes)
    const value = Buffer.from(noise(600).buffer, 50, 500)
    const { claim, proof } = await proofs.prove(subjectOf(value), value)
    for (let i = 0; i < 2; i++) expect(await proofs.verifyProof(subjectOf(value), claim, proof)).to.be.true
    expect(new Uint8Array(value)).to.eql(noise(600).subarray(50, 550))
  })

  // Members on different releases must agree. If these change, so must the version in `ID_DOMAIN`.
  it('keeps its format', async () => {
    const found = []
    for (const [rule, value] of [
      [bytes, noise(3000)],
      [payments, batch(20)]
    ] as const) {
      const { claim, proof, shards } = await open(rule).prove(subjectOf(value), value)
      found.push(
        rule.id,
        createHash('sha256')
          .update(Buffer.concat([claim, proof, ...shards]))
          .digest('hex')
      )
    }
    expect(found).to.eql([
      'dbdc7a6f77c4dfbd0a99df4435f7271b6ad008b6c86983620c88c50e57b637cc',
      '7cf1f82ad022cd0fcff4dc41da2b7918239fd6d3ac75e2971f0d458a63d0370f',
      '88cfe98be30d834d3aabd269d13a40090592359fe82c4438ba057255c0ae8504',
      'dec03386b0ef34ef334e4b6aa72c2f56b22c469c47eaecf8f066929886d2c709'
    ])
  })
})

describe('bad arguments', () => {
  const open = opener()
  const value = noise(1000)
  const { subject, claim, proof, shards } = forge(bytes, value)
  const junk = [undefined, null, 'text', 5, {}, [1], new Uint8Array(), new Uint16Array(96)] as never[]
  const numbers = [-1, 0.5, NaN, Infinity, 2 ** 53, '1', 1n, undefined, Symbol(), Object.create(null)] as never[]
  const subjects = [
    ...junk,
    ...numbers.flatMap((x) => Object.keys(subject).map((key) => ({ ...subject, [key]: x }))),
    { ...subject, proposer: 4 }
  ]
  const expectRefusal = async (call: Promise<unknown>, message = '') =>
    expect(await rejection(call))
      .to.be.instanceOf(InvalidParametersError)
      .and.have.property('message')
      .that.includes(message)

  it('are refused by open', () => {
    const inits = [{ members: 0 }, { members: 257 }, { clusterId: noise(31) }, { maxValueBytes: 2 ** 30 }]
    for (const init of inits) expect(() => open(bytes, init)).to.throw(InvalidParametersError, Object.keys(init)[0])
    expect(() => stark(bytes).open(undefined as never)).to.throw(InvalidParametersError)
  })

  it('are false to the verifier', async () => {
    const proofs = open(bytes)
    const verdicts = await Promise.all([
      ...subjects.flatMap((x) => [proofs.verifyProof(x, claim, proof), proofs.verifyShard(x, claim, 0, shards[0])]),
      ...junk.flatMap((x) => [proofs.verifyProof(subject, x, proof), proofs.verifyProof(subject, claim, x)]),
      ...junk.flatMap((x) => [proofs.verifyShard(subject, x, 0, shards[0]), proofs.verifyShard(subject, claim, 0, x)]),
      ...[...numbers, 4, 256].map((position) => proofs.verifyShard(subject, claim, position, shards[0])),
      proofs.verifyProof(subject, claim, new Uint8Array(8 * MiB)),
      open(bytes, { maxValueBytes: 999 }).verifyProof(subject, claim, proof)
    ])
    expect(new Set(verdicts)).to.eql(new Set([false]))
    expect(await proofs.verifyProof(subject, claim, proof)).to.be.true
  })

  it('are refused by prove', async () => {
    const proofs = open(bytes)
    for (const x of subjects) await expectRefusal(proofs.prove(x, value))
    for (const x of junk) await expectRefusal(proofs.prove(subject, x))
    await expectRefusal(open(bytes, { maxValueBytes: 999 }).prove(subject, value), 'from 0 to 999')
  })

  it('are refused by decode, which goes on working', async () => {
    const proofs = open(bytes)
    const decode = (second: [number, Uint8Array]) => proofs.decode(subject, claim, new Map([[0, shards[0]], second]))
    for (const x of junk) await expectRefusal(proofs.decode(subject, claim, x), 'Map')
    await expectRefusal(decode([0, shards[0]]), 'needs 2 shards')
    await expectRefusal(decode([4, shards[1]]), 'position')
    await expectRefusal(decode([1, shards[1].subarray(1)]), 'Shard 1')
    await expectRefusal(decode([1, shards[1].map(() => 255)]), 'malformed')
    expect(await decode([3, shards[3]])).to.eql(value)
  })

  it('include an invalid value, whose record and constraint are named', async () => {
    const invalid = batch(5, { 3: { id: 0 } })
    expect(await rejection(open(payments).prove(subjectOf(invalid), invalid)))
      .to.be.instanceOf(RuleViolationError)
      .and.to.include({ rule: 'payments', record: 3, constraint: 'ids increase' })
  })
})

describe('sizes and security', () => {
  const open = opener()
  const narrow = defineRule({ name: 'narrow', fields: { x: uint(1, { max: 1 }) } })
  const widest = (field: ReturnType<typeof uint>, count: number) =>
    defineRule({ name: 'wide', fields: Object.fromEntries(Array.from({ length: count }, (_, i) => [`x${i}`, field])) })
  const rules = [bytes, payments, narrow, widest(uint(6, { min: 1 }), 46), widest(uint(1, { max: 4 }), 508)]
  const lengthsFor = (rule: Rule<unknown>) =>
    Array.from({ length: 21 }, (_, i) => Math.floor(provableBytes(rule) / 2 ** (20 - i)))

  it('never shrink as a value grows', () => {
    for (const rule of rules) {
      for (const size of [(length: number) => shardBytes(rule, 7, length), proofBytes.bind(null, rule)]) {
        const sizes = lengthsFor(rule).map(size)
        expect(sizes).to.eql(sizes.toSorted((a, b) => a - b))
      }
    }
  })

  it('count eight bytes for each cell', () => {
    expect([packedBytes(bytes, 260), packedBytes(payments, 1280)]).to.eql([2 * 37 * 8, 10 * 20 * 8])
  })

  it('limit values by default to what the rule can prove', () => {
    expect(provableBytes(narrow)).to.equal(MiB)
    expect(open(narrow).maxProofBytes).to.equal(proofBytes(narrow, MiB))
    expect(open(payments).maxProofBytes).to.equal(proofBytes(payments, 32 * MiB))
  })

  it('reach the bits that the manual claims and no more, at every height of the narrowest and widest rules', () => {
    const all = rules.flatMap((rule) =>
      [3, 256].map((n) => schemeFor(rule, n)).flatMap((scheme) => lengthsFor(rule).map((x) => securityOf(scheme, x)))
    )
    for (const { conjectured, proven } of all) expect(proven).to.be.within(52, conjectured)
    const least = Math.floor(Math.min(...all.map(({ conjectured }) => conjectured)))
    expect(least).to.be.at.least(100)
    const page = (path: string) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8')
    expect(/\| Conjectured +\| (\d+)/.exec(page('docs/rules.md'))?.[1]).to.equal(String(least))
  })
})
