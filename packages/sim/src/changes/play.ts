import type { Bls } from '@dare-consensus/crypto'
import { asViolation, type Violation } from '../errors.js'
import { PROTOCOLS } from '../protocols/table.js'
import { Random } from '../random.js'
import type { Result } from '../result.js'
import type { Run } from '../run.js'
import { watch } from './checks/watch.js'
import { Cluster } from './cluster.js'
import { transcribe } from './transcript.js'
import { Trial } from './trial.js'

/** The scenario `changes`, which has a cluster and checks of its own. */
export function playChanges(
  run: Run,
  transcript: ((line: string) => void) | undefined,
  bls: Bls | undefined
): { result: Result; violation: Violation | undefined } {
  const { nodes: members, size, seed, heights, deltaMs } = run
  const window = run.window ?? new Random(seed ^ 0x55555555).pick([1, 1, 2, 2, 3, 4])
  const settings = { members, deltaMs, maxValueBytes: size, window }
  const cluster = new Cluster({ protocol: PROTOCOLS[run.protocol], settings, seed, bls })
  const checks = watch(cluster)
  const trial = new Trial(cluster, checks, heights)
  if (transcript !== undefined) transcribe(cluster, transcript)
  const counts = { crashes: 0, recoveries: 0, skips: 0 }
  cluster.on.boot.push(({ correct, life }) => (counts.crashes += Number(correct && life > 1)))
  cluster.on.loss.push(() => counts.recoveries++)
  cluster.on.news.push(({ correct }, { type }) => (counts.skips += Number(correct && type === 'skip')))

  let violation
  try {
    trial.play()
  } catch (error) {
    violation = asViolation(error)
  }

  const { decisions, model } = checks.annals
  const { beforeGst, afterGst } = cluster.network.traffic
  const copies = (height: number): number => model.committeeAt(height).members.length - 1
  const lengths = decisions.flatMap(({ header }, at) =>
    header.empty || header.protocol === true ? [] : header.length * copies(at + 1)
  )
  const result = {
    options: run,
    decided: violation === undefined,
    agreed: violation?.check !== 'agreement',
    faulty: cluster.nodes.filter(({ correct }) => !correct).map(({ member }) => member),
    heights: decisions.length,
    values: lengths.length,
    ...counts,
    changes: model.current.number,
    bytesAfterGst: afterGst.bytes,
    floorBytes: lengths.reduce((sum, bytes) => sum + bytes, 0),
    latencyDeltas: Math.max((decisions.at(-1)?.atMs ?? 0) - cluster.gstMs, 0) / deltaMs,
    gstDeltas: cluster.gstMs / deltaMs,
    traffic: { beforeGst, afterGst }
  }
  return { result, violation }
}
