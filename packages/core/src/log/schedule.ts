// Who opens each height, and how long δ is there. Both follow from the headers at least one window below, which every
// member that takes part in a height has delivered.
import { type Header, holdsValue, isMarker } from '../model/header.js'
import type { Parameters } from '../model/parameters.js'
import { type Head, type Offender, owner, turnAt } from '../model/turn.js'

/** A dead member costs one timeout in this many heights. A repaired one waits no longer than this to open again. */
const MAX_BENCHED_HEIGHTS = 4096
const MAX_STRIKES = 6
const MAX_SLOWDOWN = 8

/** Takes in the header of the next height, and schedules the height that now enters the window. */
export function advanceHead(parameters: Parameters, head: Head, header: Header): Head {
  const height = head.height + 1
  const { opener } = turnAt(head, height)
  const last = turnAt(head, head.height + parameters.window)
  const failed = parameters.opening && !header.opened
  let offenders = head.offenders.filter(({ member }) => member !== opener)
  let { slowdown } = last
  const marked = head.marked || isMarker(header)
  // If a failure began the count again, one faulty opener could keep δ from ever shrinking.
  let calm = failed ? (marked ? head.calm : 0) : head.calm + 1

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
    previous: holdsValue(header) ? height : last.previous,
    slowdown
  }
  return { height, turns: [...head.turns.slice(1), turn], offenders, calm, marked }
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
