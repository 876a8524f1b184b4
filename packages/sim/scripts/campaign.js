// Runs a range of seeds of one suite, in blocks. With a journal, a second call runs only the blocks that are missing.
import { createHash } from 'node:crypto'
import { appendFileSync, existsSync, readdirSync, readFileSync } from 'node:fs'
import { parseArgs } from 'node:util'
import { simulate } from '../dist/index.js'
import { SUITES } from '../dist/suites.js'

const USAGE = `Usage: campaign <${Object.keys(SUITES).join('|')}> [--runs 1000] [--from 0] [--shard I/N] [--journal FILE]`
const BLOCK_RUNS = 250

function refuse(why) {
  console.error(`${why}\n${USAGE}`)
  process.exit(2)
}

function readArguments() {
  const text = { type: 'string' }
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: { runs: text, from: text, shard: text, journal: text }
  })
  const [suite = ''] = positionals
  const [runs, from] = [values.runs ?? 1000, values.from ?? 0].map(Number)
  const [shard, shards] = (values.shard ?? '1/1').split('/').map(Number)
  if (!Object.hasOwn(SUITES, suite)) throw new Error(`There is no suite "${suite}".`)
  if (![runs, from].every(Number.isInteger) || runs < 1 || from < 0 || from + runs > 2 ** 32) {
    throw new Error('--runs and --from must give at least one seed, and all from 0 to 2³² − 1.')
  }
  if (![shard, shards].every(Number.isInteger) || shard < 1 || shard > shards) {
    throw new Error('--shard reads as 2/8: the second of eight.')
  }
  return { suite, runs, from, shard, shards, journal: values.journal }
}

/** A block counts only for the code that ran it. */
function fingerprint() {
  const hash = createHash('sha256')
  for (const entry of ['@dare-consensus/core', '@dare-consensus/crypto', '../dist/index.js']) {
    const folder = new URL('.', import.meta.resolve(entry))
    const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith('.js'))
    for (const file of files.sort()) hash.update(readFileSync(new URL(file, folder)))
  }
  return hash.digest('hex').slice(0, 12)
}

function readJournal(journal) {
  if (journal === undefined || !existsSync(journal)) return []
  return readFileSync(journal, 'utf8')
    .split('\n')
    .flatMap((line) => {
      try {
        return [JSON.parse(line)]
      } catch {
        // The block of a torn line is run again.
        return []
      }
    })
}

function runBlock(key) {
  const startUs = process.cpuUsage().user
  const block = { ...key, heights: 0, crashes: 0, failures: [] }
  for (let seed = key.from; seed < key.from + key.runs; seed++) {
    const { heights, crashes, failure } = simulate(SUITES[key.suite](seed))
    block.heights += heights
    block.crashes += crashes
    if (failure === undefined) continue
    if (block.failures.length === 0) console.error(failure.transcript.join('\n'))
    block.failures.push(`${failure.check}: ${failure.message}\n  npx ${failure.replay} --transcript`)
    console.error(block.failures.at(-1))
  }
  return { ...block, cpuSeconds: (process.cpuUsage().user - startUs) / 1e6 }
}

let options
try {
  options = readArguments()
} catch (error) {
  refuse(error.message)
}
const { suite, runs, from, shard, shards, journal } = options
const build = fingerprint()
const earlier = readJournal(journal)
const total = { runs: 0, heights: 0, crashes: 0, cpuSeconds: 0 }
const failures = []

for (let start = (shard - 1) * BLOCK_RUNS; start < runs; start += shards * BLOCK_RUNS) {
  const key = { suite, build, from: from + start, runs: Math.min(BLOCK_RUNS, runs - start) }
  let block = earlier.find((each) => Object.entries(key).every(([name, value]) => each[name] === value))
  if (block === undefined) {
    block = runBlock(key)
    if (journal !== undefined) appendFileSync(journal, `\n${JSON.stringify(block)}`)
  }
  for (const name of Object.keys(total)) total[name] += block[name]
  failures.push(...block.failures)
  console.error(`${suite}: ${total.runs} runs, ${failures.length} failed`)
}

for (const failure of failures) console.log(failure)
console.log(
  `${suite}, build ${build}: ${total.runs} runs, ${total.heights} heights, ${total.crashes} crashes of correct members, ` +
    `${failures.length} violations, ${Math.round(total.cpuSeconds)} s of CPU`
)
process.exitCode = failures.length === 0 ? 0 : 1
