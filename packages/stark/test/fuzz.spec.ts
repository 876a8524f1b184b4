import { expect } from 'chai'
import { bytes, payments } from '../dist/index.js'
import { batch, flipped, noise, opener, seed, subjectOf } from './samples.js'

const INPUTS = Number(process.env.FUZZ ?? 600)

type Draw = (below: number) => number

/** One random edit. `donor` is the same part of another dispersal. */
function mutate(original: Uint8Array, donor: Uint8Array, draw: Draw) {
  const { length } = original
  // Lengths and tags decide how the rest is parsed. They are small bytes, so half the edits move on to one.
  let at = draw(length)
  if (draw(2) === 0) while (at < length - 1 && ![0, 1, 2, 4, 7, 44].includes(original[at])) at++
  const run = 1 + draw(2 ** draw(12))
  const replace = (removed: number, inserted: Uint8Array) =>
    Buffer.concat([original.subarray(0, at), inserted, original.subarray(at + removed)])
  const overwrite = (patch: Uint8Array) => replace(patch.length, patch).subarray(0, length)
  const edits = [
    () => flipped(original, at, draw(8)),
    () => overwrite(Uint8Array.of(original[at] + (draw(2) ? 1 : -1))),
    () => overwrite(new Uint8Array(run).fill(draw(2) * 255)),
    () => overwrite(noise(run, String(at))),
    () => overwrite(donor.subarray(at, at + run)),
    () => overwrite(original.subarray(draw(length)).subarray(0, run)),
    () => overwrite(Uint8Array.of(0xff, 0xff, 0xff, 0xff, draw(16))),
    () => replace(run, new Uint8Array()),
    () => replace(0, noise(1 + draw(40), String(at))),
    () => replace(length, donor.subarray(at)),
    () => original.subarray(0, at)
  ]
  return edits[draw(edits.length)]()
}

describe('fuzzing', () => {
  const open = opener()

  it(`rejects ${INPUTS} damaged proofs, and as many claims and shards, from seed ${seed}`, async () => {
    const samples = await Promise.all(
      (
        [
          [bytes, noise(0)],
          [bytes, noise(600_000)],
          [payments, batch(3)],
          [payments, batch(2100)]
        ] as const
      ).map(async ([rule, value]) => {
        const proofs = open(rule, { members: 7 })
        const subject = subjectOf(value)
        const donor = await proofs.prove({ ...subject, height: 6 }, value)
        return { proofs, subject, donor, ...(await proofs.prove(subject, value)) }
      })
    )
    for (let input = 0; input < INPUTS; input++) {
      const { proofs, subject, donor, claim, proof, shards } = samples[input % samples.length]
      let draws = 0
      const draw = (below: number) => Buffer.from(noise(4, `${seed}/${input}/${draws++}`)).readUInt32LE() % below
      const damage = (original: Uint8Array, other: Uint8Array): Uint8Array => {
        let damaged: Uint8Array = mutate(original, other, draw)
        while (damaged.length > 0 && draw(4) === 0) damaged = mutate(damaged, other, draw)
        return Buffer.compare(damaged, original) === 0 ? damage(original, other) : damaged
      }
      const position = draw(shards.length)
      const verdicts = await Promise.all([
        proofs.verifyProof(subject, claim, damage(proof, donor.proof)),
        proofs.verifyProof(subject, damage(claim, donor.claim), proof),
        proofs.verifyShard(subject, claim, position, damage(shards[position], donor.shards[position]))
      ])
      expect(verdicts, `input ${input}`).to.eql([false, false, false])
    }
    for (const { proofs, subject, claim, proof } of samples) {
      expect(await proofs.verifyProof(subject, claim, proof)).to.be.true
    }
  })
})
