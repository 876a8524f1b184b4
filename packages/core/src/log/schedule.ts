// Who opens each height, and how long δ is there. Both follow from the headers at least one window below, which every
// member that takes part in a height has delivered.
import type { Header } from '../header.js'
import type { Parameters } from '../parameters.js'

export interface Turn {
  readonly opener: number
  /** The last height, at least a window below, that held a value; or 0. */
  readonly previous: number
  /** How many times δ is doubled. */
  readonly slowdown: number
}

/** A member whose last opening failed. */
interface Offender {
  readonly member: number
  readonly strikes: number
  readonly benchedUntil: number
  /** Whether it counts as evidence that δ is too small. */
  readonly suspect: boolean
}

export interface Head {
  /** The last height delivered. */
  readonly height: number
  /** One for each height in the window. */
  readonly turns: readonly Turn[]
  readonly offenders: readonly Offender[]
  /** How many openings in a row have succeeded since δ last changed. */
  readonly calm: number
}

/** A dead member costs one timeout in this many heights. A repaired one waits no longer than this to open again. */
const MAX_BENCHED_HEIGHTS = 4096
const MAX_STRIKES = 6
const MAX_SLOWDOWN = 8

/** The member whose turn a height is. While it is benched, another opens for it. */
export function owner({ members }: Parameters, height: number): number {
  return (height - 1) % members
}

export function firstHead(parameters: Parameters): Head {
  const turn = (_: unknown, index: number): Turn => ({ opener: owner(parameters, index + 1), previous: 0, slowdown: 0 })
  return { height: 0, turns: Array.from({ length: parameters.window }, turn), offenders: [], calm: 0 }
}

export function turnAt(head: Head, height: number): Turn {
  const turn = head.turns[height - head.height - 1]
  if (turn === undefined) throw new Error(`Height ${height} is outside the window`)
  return turn
}

/** Takes in the header of the next height, and schedules the height that now enters the window. */
export function advanceHead(parameters: Parameters, head: Head, header: Header): Head {
  const height = head.height + 1
  const { opener } = turnAt(head, height)
  const last = turnAt(head, head.height + parameters.window)
  const failed = parameters.opening && !header.opened
  let offenders = head.offenders.filter(({ member }) => member !== opener)
  let { slowdown } = last
  let calm = failed ? 0 : head.calm + 1

  if (failed) {
    const strikes = Math.min((head.offenders.find(({ member }) => member === opener)?.strikes ?? 0) + 1, MAX_STRIKES)
    const benchedHeights = Math.min(parameters.members * 4 ** strikes, MAX_BENCHED_HEIGHTS)
    offenders.push({
      member: opener,
      strikes,
      benchedUntil: height + parameters.window + benchedHeights,
      suspect: true
    })
  }

  // Of more than t failed openers one was correct, so δ is too small. It shrinks again after a calm stretch.
  const tooSlow = offenders.filter(({ suspect }) => suspect).length > parameters.faulty
  if (tooSlow || calm >= 8 * parameters.members + 32) {
    slowdown = tooSlow ? Math.min(slowdown + 1, MAX_SLOWDOWN) : Math.max(slowdown - 1, 0)
    offenders = offenders.map((offender) => ({ ...offender, suspect: false }))
    calm = 0
  }

  const turn = {
    opener: pickOpener(parameters, offenders, height + parameters.window),
    previous: header.empty ? last.previous : height,
    slowdown
  }
  return { height, turns: [...head.turns.slice(1), turn], offenders, calm }
}

function pickOpener(parameters: Parameters, offenders: readonly Offender[], height: number): number {
  const benched = offenders
    .filter(({ benchedUntil }) => benchedUntil >= height)
    .sort((a, b) => b.benchedUntil - a.benchedUntil || a.member - b.member)
    .slice(0, parameters.faulty)
    .map(({ member }) => member)
  const due = owner(parameters, height)
  if (!benched.includes(due)) return due
  // The stand-in changes with each round, so a benched member does not depend on one that may be faulty.
  const active = [...Array(parameters.members).keys()].filter((member) => !benched.includes(member))
  return active[(Math.floor((height - 1) / parameters.members) + due) % active.length] ?? due
}
