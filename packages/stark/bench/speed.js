// Prints the tables in docs/rules.md. Each row runs in a process of its own, so that the peak memory is its own.
import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { bytes, payments, stark } from '../dist/index.js'
import { definitionOf } from '../dist/rules/rule.js'
import { Scheme } from '../dist/scheme.js'

const MiB = 2 ** 20
const RUNS = 5
const rules = { bytes, payments }
const clusterId = new Uint8Array(32)
const TARGETS = { proveMs: { bytes: 500, payments: 2000 }, verifyMs: 20, proofKiB: 200, peakMiB: 1024, bits: 100 }

function sample(rule, length) {
  if (rule === bytes) return randomBytes(length)
  const record = (_, id) => {
    const memo = randomBytes(110)
    const from = memo.readUInt32LE()
    return { id: 1_000_000 + 7 * id, from, to: (from ^ 1) >>> 0, amount: 1 + (from % 1_000_000), memo }
  }
  return rule.encode(Array.from({ length: length / rule.recordBytes }, record))
}

/** The median of the times from call to result, after one run to warm up, and the last result. */
async function time(action) {
  const times = []
  let result
  for (let run = 0; run <= RUNS; run++) {
    const start = performance.now()
    result = await action(run)
    times.push(performance.now() - start)
    if (result === false) throw new Error('An honest proof or shard was rejected')
  }
  return [times.slice(1).sort((a, b) => a - b)[RUNS >> 1], result]
}

async function measure(rule, members, length) {
  const value = sample(rule, length)
  const proofs = stark(rule).open({ clusterId, members })
  // Each height needs different luck in the proofs of work.
  const at = (height) => ({ height, proposer: 0, length })
  const [proveMs, { claim, proof, shards }] = await time((run) => proofs.prove(at(run), value))
  const subject = at(RUNS)
  const [verifyMs] = await time(() => proofs.verifyProof(subject, claim, proof))
  const [shardMs] = await time(() => proofs.verifyShard(subject, claim, members - 1, shards.at(-1)))
  const parity = new Map([...shards.entries()].slice(-Math.ceil(members / 3)))
  const [decodeMs, decoded] = await time(() => proofs.decode(subject, claim, parity))
  if (Buffer.compare(decoded, value) !== 0) throw new Error('The shards gave another value')
  await proofs.close()
  const peakMiB = process.resourceUsage().maxRSS / 1024
  const scheme = new Scheme({ clusterId, members, ruleId: rule.id, definition: definitionOf(rule) })
  const [bits, provenBits] = scheme.engine.call('estimate', scheme.describe(subject).statement, claim)
  return { proveMs, verifyMs, shardMs, decodeMs, proofKiB: proof.length / 1024, peakMiB, bits, provenBits }
}

function report() {
  const misses = []
  const round = (x) => x.toFixed(x < 10 ? 1 : 0)
  console.log('| Rule | MiB | n | Prove, ms | Verify, ms | Shard, ms | Decode, ms | Proof, KiB | Peak, MiB | Bits |')
  console.log(`| --- |${' --: |'.repeat(9)}`)
  for (const name of Object.keys(rules)) {
    for (const [size, members] of [...[1, 4, 16, 32].map((size) => [size, 7]), [1, 256]]) {
      const args = [fileURLToPath(import.meta.url), name, members, size * MiB]
      const row = JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }))
      const figures = ['proveMs', 'verifyMs', 'shardMs', 'decodeMs', 'proofKiB', 'peakMiB'].map((x) => round(row[x]))
      console.log(`| ${[`\`${name}\``, size, members, ...figures, `${row.bits} (${row.provenBits})`].join(' | ')} |`)
      const missed = {
        proveMs: size === 1 && row.proveMs > TARGETS.proveMs[name],
        verifyMs: size === 1 && row.verifyMs > TARGETS.verifyMs,
        proofKiB: row.proofKiB > TARGETS.proofKiB,
        peakMiB: size <= 16 && row.peakMiB > TARGETS.peakMiB,
        bits: row.bits < TARGETS.bits
      }
      for (const key in missed) if (missed[key]) misses.push(`${key} for ${name}, ${size} MiB, n = ${members}`)
    }
  }
  console.log(misses.length === 0 ? '\nEvery target is met.' : `\nMissed: ${misses.join('; ')}`)
  process.exitCode = misses.length === 0 ? 0 : 1
}

const [name, members, length] = process.argv.slice(2)
if (name === undefined) report()
else console.log(JSON.stringify(await measure(rules[name], Number(members), Number(length))))
