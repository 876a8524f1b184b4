import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { enterLab, labAvailable } from '../test/lab/network.js'
import { cometVersion } from './harness/cometbft.js'
import { nodeOptions } from './harness/fleet.js'
import { describeMachine, readResults, rounded, saveRow } from './harness/results.js'
import type { Figures, Plan, Row } from './harness/row.js'
import { writeReport } from './report/page.js'
import { type RowName, ROWS } from './rows/index.js'

const RESULTS = fileURLToPath(new URL('results.json', import.meta.url))
const PAGE = fileURLToPath(new URL('../docs/performance.md', import.meta.url))

const HELP = `Usage: npm run bench -- [ROW…] [options]

Measures the rows (all, if none is named), saves them in bench/results.json, and remakes the tables and plots of
docs/performance.md.

  --cometbft PATH  a CometBFT binary, to measure beside the rows throughput, latency and distance
  --repeats N      how often to measure each row (default: 3, and less for those that take minutes)
  --report         measures nothing, and remakes the page from the saved results
  --results FILE   uses this file of results instead
  --page FILE      remakes this copy of the page instead. With --results alone, no page is remade
  --profile DIR    writes a CPU profile of each process there, and saves no results
  --smoke          shrinks every load, to check the harness. It saves only to --results

Rows (* needs Linux with iproute2, and either root or user namespaces):
${Object.entries(ROWS)
  .map(([name, { lan, about }]) => `  ${(name + (lan === true ? '*' : '')).padEnd(12)}${about}`)
  .join('\n')}`

function chooseRows(names: string[]): RowName[] {
  const all = Object.keys(ROWS) as RowName[]
  const unknown = names.find((name) => !(all as string[]).includes(name))
  if (unknown !== undefined) throw new Error(`There is no row "${unknown}". The rows are: ${all.join(', ')}`)
  if (names.length > 0) return names as RowName[]
  if (labAvailable()) return all
  console.error('This machine cannot make network namespaces, so the rows that need them are left as they were.')
  return all.filter((name) => ROWS[name].lan !== true)
}

async function measure(name: string, row: Row, plan: Plan, count: number): Promise<Figures[]> {
  const repeats: Figures[] = []
  while (repeats.length < count) {
    const figures: Figures = {}
    for (const trial of row.trials(plan)) {
      const fromMs = performance.now()
      const measured = await trial()
      const seconds = Math.round((performance.now() - fromMs) / 1000)
      console.log(`${name} ${repeats.length + 1}/${count} (${seconds} s) ${JSON.stringify(measured, rounded)}`)
      Object.assign(figures, measured)
    }
    repeats.push(figures)
  }
  return repeats
}

async function main(): Promise<void> {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean', default: false }] as const
  const { values: options, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      cometbft: text,
      repeats: text,
      results: text,
      page: text,
      profile: text,
      report: flag,
      smoke: flag,
      help: flag
    }
  })
  if (options.help) return console.log(HELP)
  if (options.repeats !== undefined && !/^[1-9]\d*$/.test(options.repeats)) {
    throw new Error(`--repeats must be a whole number from 1, not "${options.repeats}"`)
  }
  const names = options.report ? [] : chooseRows(positionals)
  if (names.some((name) => ROWS[name].lan === true)) await enterLab()
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => process.exit(1))

  const { cometbft, smoke, profile } = options
  const version = cometbft === undefined ? undefined : cometVersion(cometbft)
  if (version === undefined && names.some((name) => ['throughput', 'latency', 'distance'].includes(name))) {
    console.error('CometBFT is not measured: pass --cometbft with the path of its binary.')
  }
  if (profile !== undefined) nodeOptions.push('--cpu-prof', `--cpu-prof-dir=${resolve(profile)}`)
  const results = profile === undefined ? (options.results ?? (smoke ? undefined : RESULTS)) : undefined
  const page = options.page ?? (results === RESULTS ? PAGE : undefined)
  // A bad file should show now, and not after the first row.
  if (results !== undefined) readResults(results)

  for (const name of names) {
    const count = Number(options.repeats ?? (smoke ? 1 : (ROWS[name].repeats ?? 3)))
    const repeats = await measure(name, ROWS[name], { cometbft, smoke }, count)
    if (results === undefined) continue
    const beside = repeats.some((figures) => 'cometbft tuned' in figures) ? version : undefined
    const date = new Date().toISOString().slice(0, 10)
    saveRow(results, name, { date, machine: describeMachine(), cometbft: beside, repeats })
  }
  if (results !== undefined && page !== undefined) await writeReport(readResults(results), page)
}

await main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error)
  process.exit(1)
})
