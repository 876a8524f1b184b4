// Prints the table in docs/rules.md. Each row runs in a process of its own, so that the peak memory is its own.
// Times are the CPU time of the whole process, so they are those of one core, however busy the machine is.
import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { bytes, payments, stark } from '../dist/index.js'
import { definitionOf } from '../dist/rules/rule.js'
import { Engine } from '../dist/engine.js'
import { engineFiles } from '../dist/files.js'
import { Scheme } from '../dist/scheme.js'
import { securityOf } from './security.js'

const MiB = 2 ** 20
const rules = { bytes, payments }
const clusterId = new Uint8Array(32)
/** Each is a size in MiB and a number of members. */
const CASES = [1, 4, 16].map((size) => [size, 7]).concat([1, 16].map((size) => [size, 256]))
const TARGETS = { proveMs: { bytes: 500, payments: 2000 }, verifyMs: 20, proofKiB: 200, peakMiB: 1024, bits: 100 }
/** "About linear": a byte of 16 MiB may cost this many times a byte of 1 MiB. */
const MAX_GROWTH = 1.5
const COLUMNS = {
  proveMs: 'Prove, ms',
  firstProveMs: 'First',
  verifyMs: 'Verify, ms',
  firstVerifyMs: 'First',
  shardMs: 'Shard, ms',
  decodeMs: 'Decode, ms',
  proofKiB: 'Proof, KiB',
  peakMiB: 'Peak, MiB'
}

function sample(rule, length) {
  const value = randomBytes(length)
  if (rule === bytes) return value
  for (let at = 0; at < length; at += rule.recordBytes) {
    const [{ from, memo }] = rule.decode(value.subarray(at, at + rule.recordBytes))
    value.set(rule.encode([{ id: 1_000_000 + at, from, to: (from ^ 1) >>> 0, amount: 1 + (from % 1e6), memo }]), at)
  }
  return value
}

/** The time of the first call, which starts a thread and compiles the module, and the median of the next `runs`. */
async function time(runs, action) {
  const times = []
  let result
  for (let run = 0; run <= runs; run++) {
    const start = process.cpuUsage()
    result = await action(run)
    const { user, system } = process.cpuUsage(start)
    times.push((user + system) / 1000)
    if (result === false) throw new Error('An honest proof or shard was rejected')
  }
  return { first: times[0], median: times.slice(1).sort((a, b) => a - b)[runs >> 1], result }
}

async function measure(rule, members, length) {
  const value = sample(rule, length)
  const proofs = stark(rule).open({ clusterId, members })
  const runs = length > MiB ? 3 : 9
  // Each height needs different luck in the proofs of work.
  const at = (height) => ({ height, proposer: 0, length })
  const prove = await time(runs, (run) => proofs.prove(at(run), value))
  const { claim, proof, shards } = prove.result
  const subject = at(runs)
  const verify = await time(21, () => proofs.verifyProof(subject, claim, proof))
  const shard = await time(9, () => proofs.verifyShard(subject, claim, members - 1, shards.at(-1)))
  const parity = new Map([...shards.entries()].slice(-Math.ceil(members / 3)))
  const decode = await time(runs, () => proofs.decode(subject, claim, parity))
  if (Buffer.compare(decode.result, value) !== 0) throw new Error('The shards gave another value')
  await proofs.close()
  const scheme = new Scheme(
    { clusterId, members, ruleId: rule.id, definition: definitionOf(rule) },
    new Engine(engineFiles().module)
  )
  const { conjectured, proven } = securityOf(scheme, length)
  return {
    proveMs: prove.median,
    firstProveMs: prove.first,
    verifyMs: verify.median,
    firstVerifyMs: verify.first,
    shardMs: shard.median,
    decodeMs: decode.median,
    proofKiB: proof.length / 1024,
    peakMiB: process.resourceUsage().maxRSS / 1024,
    bits: Math.floor(conjectured),
    provenBits: proven
  }
}

function report() {
  const misses = []
  const print = (...cells) => console.log(`| ${cells.join(' | ')} |`)
  print('Rule', 'MiB', 'n', ...Object.values(COLUMNS), 'Bits')
  print('---', ...Array(Object.keys(COLUMNS).length + 3).fill('--:'))
  for (const name of Object.keys(rules)) {
    const oneMiB = new Map()
    for (const [size, members] of CASES) {
      const args = [fileURLToPath(import.meta.url), name, members, size * MiB]
      const row = JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }))
      if (size === 1) oneMiB.set(members, row.proveMs)
      const figures = Object.keys(COLUMNS).map((key) => row[key].toFixed(row[key] < 10 ? 1 : 0))
      print(`\`${name}\``, size, members, ...figures, `${row.bits} (${row.provenBits})`)
      const missed = {
        proveMs: size === 1 && row.proveMs > TARGETS.proveMs[name],
        growth: row.proveMs / size > MAX_GROWTH * oneMiB.get(members),
        verifyMs: size === 1 && row.verifyMs > TARGETS.verifyMs,
        proofKiB: row.proofKiB > TARGETS.proofKiB,
        peakMiB: row.peakMiB > TARGETS.peakMiB,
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
