import type { Bls } from '@dare-consensus/crypto'
import { playChanges } from './changes/play.js'
import { checkBytes, checkPacing } from './checks/cost.js'
import { Ledger } from './checks/ledger.js'
import { checkMemory } from './checks/memory.js'
import { checkSigning } from './checks/signing.js'
import { watchSync } from './checks/sync.js'
import { World } from './engine/world.js'
import { asViolation, type Violation } from './errors.js'
import { replayCommand, resolveOptions } from './options.js'
import type { Result } from './result.js'
import type { Options, Run } from './run.js'
import { PROTOCOLS } from './protocols/table.js'
import { Random } from './random.js'
import { SCENARIOS } from './scenarios/table.js'
import { transcribe } from './transcript.js'
import { Workload } from './workload.js'

/** Neither changes what happens in a run. */
export interface Instruments {
  /** Called with each line of the transcript. */
  transcript?: (line: string) => void
  /** From `loadBls`: real signatures, and every message encoded and decoded. Proofs remain stand-ins. */
  bls?: Bls
}

const TRANSCRIPT_LINES = 200

/** Builds the checks that hold under any conditions. */
export function watch(world: World): Ledger {
  checkSigning(world)
  checkMemory(world)
  return new Ledger(world)
}

function play(run: Run, { transcript, bls }: Instruments): { result: Result; violation: Violation | undefined } {
  const { nodes: members, size, seed, heights, deltaMs, bytesPerSecond } = run
  if (run.scenario === 'changes') return playChanges(run, transcript, bls)
  const scenario = SCENARIOS[run.scenario](run, new Random(seed ^ 0x55555555))
  const window = heights === 1 ? 1 : (run.window ?? scenario.settings.window)
  const settings = { ...scenario.settings, members, deltaMs, maxValueBytes: size, window }
  const world = new World({ protocol: PROTOCOLS[run.protocol], settings, seed, bls })
  if (heights === 1) world.lastHeight = 1
  if (bytesPerSecond !== undefined) world.network.bytesPerMs = bytesPerSecond / 1000
  const ledger = watch(world)
  const { load, ideal, begin, end } = scenario.stage(world)
  const workload = new Workload(world, ledger, { ...load, heights })
  const checkSync = ideal && bytesPerSecond === undefined ? watchPaper(world) : undefined
  if (transcript !== undefined) transcribe(world, transcript)
  let crashes = 0
  world.on.crash.push(({ correct }) => (crashes += Number(correct)))
  let recoveries = 0
  world.on.loss.push(() => recoveries++)
  let skips = 0
  world.on.news.push(({ correct }, { type }) => (skips += Number(correct && type === 'skip')))

  let violation
  try {
    begin(ledger)
    workload.finish()
    end?.(ledger)
    checkSync?.()
  } catch (error) {
    violation = asViolation(error)
  }

  const { beforeGst, afterGst } = world.network.traffic
  const values = ledger.decisions.filter(({ header }) => !header.empty)
  const decided = ledger.reached(workload.heights)
  const endMs = decided ? (ledger.decisions[workload.heights - 1]?.lastDeliveredMs ?? 0) : world.nowMs
  const result = {
    options: run,
    decided,
    agreed: violation?.check !== 'agreement',
    faulty: world.nodes.filter(({ correct }) => !correct).map(({ member }) => member),
    heights: ledger.height,
    values: values.length,
    crashes,
    recoveries,
    skips,
    bytesAfterGst: afterGst.bytes,
    floorBytes: (members - 1) * values.reduce((bytes, { header }) => bytes + header.length, 0),
    latencyDeltas: Math.max(endMs - world.gstMs, 0) / deltaMs,
    gstDeltas: world.gstMs / deltaMs,
    traffic: { beforeGst, afterGst }
  }
  return { result, violation }
}

function watchPaper(world: World): () => void {
  checkPacing(world)
  checkBytes(world)
  return watchSync(world)
}

/**
 * Runs one scenario to its end. A check that fails is reported in the result, and is not thrown.
 *
 * @throws InvalidOptionsError
 */
export function simulate(options: Options = {}, instruments: Instruments = {}): Result {
  const run = resolveOptions(options)
  const { result, violation } = play(run, instruments)
  if (violation === undefined) return result

  // Runs are deterministic, so only one that fails need pay for a transcript.
  const lines: string[] = []
  const transcript = (line: string): void => {
    if (lines.push(line) === 2 * TRANSCRIPT_LINES) lines.splice(0, TRANSCRIPT_LINES)
  }
  play(run, { ...instruments, transcript })
  const { check, message } = violation
  return {
    ...result,
    failure: { check, message, replay: replayCommand(run), transcript: lines.slice(-TRANSCRIPT_LINES) }
  }
}
