import { setImmediate } from 'node:timers/promises'
import {
  InvalidOptionsError,
  type Options,
  PROTOCOL_NAMES,
  type ProtocolName,
  resolveOptions,
  type Run,
  SCENARIO_NAMES,
  type ScenarioName,
  simulate
} from '@dare-consensus/sim'
import { type Command, InvalidArgumentError, Option } from 'commander'
import { milliseconds, parseCount, parseDelta, parseMembers, parseSize, wholeNumber } from '../arguments.js'
import { UsageError } from '../errors.js'
import { print, printJson, remark } from '../output.js'
import { outputClosed } from '../streams.js'
import { Growth, label, printHeading, printRow, printRun } from './sim-report.js'

/** A sweep is planned in full, so that a bad combination is refused before any work. */
const MAX_RUNS = 1_000_000

class CheckFailedError extends Error {
  override readonly name = 'CheckFailedError'
}

interface SimOptions extends Pick<Options, 'heights' | 'proposers' | 'window'> {
  protocol: ProtocolName[]
  scenario: ScenarioName[]
  nodes: number[]
  size: number[]
  seed: number
  runs: number
  delta?: number
  delay?: number
  bandwidth?: number
  transcript?: true
  json?: true
}

function listOf<T>(parse: (text: string) => T): (text: string) => T[] {
  return (text) => [...new Set(text.split(',').map(parse))]
}

function oneOf<Name extends string>(names: readonly Name[]): (text: string) => Name {
  return (text) => {
    const name = names.find((each) => each === text.trim())
    if (name === undefined) throw new InvalidArgumentError(`Give one of ${names.join(', ')}.`)
    return name
  }
}

function axis(flags: string, description: string, parse: (text: string) => unknown, preset: string): Option {
  return new Option(flags, description).argParser(listOf(parse)).default([parse(preset)], preset)
}

export function defineSim(command: Command): void {
  command
    .addOption(axis('--protocol <names>', PROTOCOL_NAMES.join(', '), oneOf(PROTOCOL_NAMES), 'dare'))
    .addOption(axis('--scenario <names>', SCENARIO_NAMES.join(', '), oneOf(SCENARIO_NAMES), 'good'))
    .addOption(axis('--nodes <counts>', 'how many members', parseMembers, '4'))
    .addOption(axis('--size <sizes>', 'the size of a value', parseSize, '1MiB'))
    .option('--seed <seed>', 'the same seed gives the same run', wholeNumber(0, 2 ** 32 - 1), 1)
    .option('--runs <count>', 'how many seeds to try, counting up from --seed', parseCount, 1)
    .option('--heights <count>', 'run the log until it is at least this long (default: one value)', parseCount)
    .addOption(new Option('--proposers <who>', 'which members have values').choices(['all', 'one']))
    .option('--window <heights>', 'how many heights may be in flight', parseCount)
    .option('--delta <ms>', 'δ, the delay that members expect (default: 500ms)', parseDelta)
    .option('--delay <ms>', 'the real delay in the scenario good (default: δ)', milliseconds(0))
    .option('--bandwidth <size>', "each member's uplink, in bytes a second", parseSize)
    .option('--transcript', 'print all that the members do, on standard error with --json')
    .option('--json', 'print one JSON object for each run')
    .addHelpText(
      'after',
      '\nThe first four options take lists, and every combination is run:\n' +
        '  dare sim --protocol dare,quad --scenario shift --nodes 16,49,100'
    )
    .action(sim)
}

function plan(options: SimOptions): Run[] {
  const { protocol: protocols, scenario: scenarios, nodes: counts, size: sizes, seed, runs } = options
  const { heights, proposers, window, delta: deltaMs, delay: delayMs, bandwidth: bytesPerSecond } = options
  const total = protocols.length * scenarios.length * counts.length * sizes.length * runs
  if (total > MAX_RUNS) throw new UsageError(`That is ${total} runs, and a sweep has at most ${MAX_RUNS}`)
  const common = { heights, proposers, window, deltaMs, delayMs, bytesPerSecond }
  const points = scenarios.flatMap((scenario) =>
    protocols.flatMap((protocol) =>
      sizes.flatMap((size) => counts.map((nodes) => ({ protocol, scenario, nodes, size })))
    )
  )
  try {
    return points.flatMap((point) =>
      Array.from({ length: runs }, (_, index) => resolveOptions({ ...point, seed: seed + index, ...common }))
    )
  } catch (error) {
    throw error instanceof InvalidOptionsError ? new UsageError(error.message) : error
  }
}

/** A sweep that nobody reads ends early, and its exit code must not say that every run passed. */
class OutputClosedError extends Error {
  override readonly name = 'OutputClosedError'
}

async function sim(options: SimOptions): Promise<void> {
  const runs = plan(options)
  const sweep = runs.length > 1
  const transcript = options.transcript && (options.json ? remark : print)
  const growth = new Growth()
  const failures = []
  if (sweep && !options.json) printHeading()

  for (const [index, run] of runs.entries()) {
    if (outputClosed.aborted) {
      if (failures.length > 0) break
      throw new OutputClosedError(`The output was closed, so only ${index} of ${runs.length} runs were checked`)
    }
    if (sweep) remark(`[${index + 1}/${runs.length}] ${label(run)}`)
    const result = simulate(run, { transcript })
    if (options.json) printJson(result)
    else if (sweep) printRow(result)
    else printRun(result)
    growth.add(result)
    if (result.failure !== undefined) failures.push(result.failure)
    // A run holds the thread. This lets the output drain, and a closed pipe end the sweep.
    await setImmediate()
  }

  if (!options.json) growth.print()
  const [first] = failures
  if (first === undefined) return
  if (transcript === undefined) remark(first.transcript.join('\n'))
  const others = sweep ? ` (the first of ${failures.length} in ${runs.length} runs)` : ''
  throw new CheckFailedError(`${first.check}${others}: ${first.message}\nReplay it with: ${first.replay} --transcript`)
}
