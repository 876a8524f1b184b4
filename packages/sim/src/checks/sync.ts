// The properties that the paper proves of Sync, at height 1. They hold where δ is known and nothing is lost.
//
// The paper starts every member by GST. Here a member starts when the height wakes, so GST is taken no earlier than that.
import { leadsDispersal, viewsPerRotation } from '@dare-consensus/core/internal'
import type { World } from '../engine/world.js'
import { Violation } from '../errors.js'
import { SLACK_MS } from './cost.js'

interface Entrance {
  view: number
  atMs: number
}

/** The paper's "limited entrance": δ passes before each entrance, and 3δ are in question. */
const MAX_ENTRANCES = 3

/** @returns the check, to be called when the run has ended */
export function watchSync(world: World): () => void {
  const histories = new Map<number, Entrance[]>()
  // Sync stops with the first certificate, and promises nothing after it.
  let stopMs = Infinity
  const proposedMs = new Map<number, number>()
  world.on.input.push(({ member }, { type }) => {
    if (type === 'propose' && !proposedMs.has(member)) proposedMs.set(member, world.nowMs)
  })
  world.on.send.push(({ correct }, { message }) => {
    const stops = message.kind === 'confirm' || message.kind === 'decide'
    if (correct && stops && message.height === 1) stopMs = Math.min(stopMs, world.nowMs)
  })
  world.on.report.push(({ member, correct }, report) => {
    if (!correct || report.type !== 'phase' || report.phase !== 'dispersal' || report.height !== 1) return
    const history = histories.get(member) ?? []
    histories.set(member, history)
    const last = history.at(-1)?.view ?? -1
    if (report.view <= last) fail(`monotonicity: member ${member} entered view ${report.view} after view ${last}`)
    history.push({ view: report.view, atMs: world.nowMs })
  })
  return () => {
    if (histories.size === world.correct.length) checkHistories(world, histories, stopMs, proposedMs)
  }
}

function fail(what: string): never {
  throw new Violation('sync', `Sync broke ${what}`)
}

function checkHistories(
  world: World,
  histories: Map<number, Entrance[]>,
  stopMs: number,
  proposedMs: Map<number, number>
): void {
  const { parameters } = world
  const { deltaMs } = parameters
  const all = [...histories.values()]
  const gstMs = Math.max(world.gstMs, ...all.map((history) => history[0]?.atMs ?? 0))
  const settledMs = gstMs + 3 * deltaMs
  const highest = (entrances: Entrance[]): number => entrances.reduce((max, { view }) => Math.max(max, view), 0)
  const maxView = highest(all.flat().filter(({ atMs }) => atMs < gstMs))
  /** When a member entered this view or a later one. */
  const reached = (history: Entrance[], view: number): number =>
    history.find((entrance) => entrance.view >= view)?.atMs ?? Infinity

  for (const [member, history] of histories) {
    if (Math.min(reached(history, maxView), stopMs) > settledMs + SLACK_MS) {
      fail(`stabilization: member ${member} had not reached view ${maxView} by GST + 3δ`)
    }
    const entrances = history.filter(({ atMs }) => atMs > gstMs && atMs < settledMs - SLACK_MS).length
    if (entrances > MAX_ENTRANCES) fail(`limited entrance: member ${member} entered ${entrances} views in 3δ`)
  }

  // In DARE-Stark everyone leads every view, and sends to all at once.
  const stark = parameters.mode === 'stark'
  const overlapMs = ((stark ? 1 : Math.ceil(parameters.members / parameters.groupSize)) + 3) * deltaMs
  for (let view = maxView + 1; view < highest(all.flat()); view++) {
    const firstOutMs = Math.min(...all.map((history) => reached(history, view + 1)))
    const lastInMs = Math.max(...all.map((history) => reached(history, view)))
    if (firstOutMs >= stopMs) return
    if (firstOutMs - lastInMs < overlapMs - SLACK_MS) fail(`overlapping: members shared view ${view} for less than Δ`)
    // The paper gives every member a value. With no opening, one that has none sits out the first rotation.
    const disperses = (member: number): boolean =>
      parameters.opening ||
      view > viewsPerRotation(parameters) ||
      (proposedMs.get(member) ?? Infinity) < gstMs + SLACK_MS
    if (stark || world.correct.some(({ member }) => leadsDispersal(parameters, 1, view, member) && disperses(member))) {
      fail(`eventual synchronization: view ${view} had a correct leader, and ended with no certificate`)
    }
  }
}
