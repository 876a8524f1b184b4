import type { Parameters } from './parameters.js'
import type { Turn } from './turn.js'

/** How many of Disperser's views it takes for every member to lead once. */
export function viewsPerRotation({ members, leadersPerView }: Parameters): number {
  return Math.ceil(members / leadersPerView)
}

/** The first of Disperser's views that a member leads. It leads again after each rotation. */
export function firstViewLed(parameters: Parameters, height: number, member: number): number {
  const { members, leadersPerView } = parameters
  // Rotated by height, so that the member whose opening has just failed comes last.
  const place = (member - (height % members) + members) % members
  return Math.floor(place / leadersPerView) + 1
}

/** Each rotation is twice as long as the last, so four give a value about as long as an opening would. */
const MAX_ROTATIONS_WITHOUT_NOTHING = 4

/**
 * The first view in which "nothing" may be dispersed. It outruns every value, and a height starts only because someone
 * has one. So where no opening has had its chance, every member leads once before that, and more often if the log has
 * been empty for some windows.
 */
export function firstViewOfNothing(parameters: Parameters, height: number, { previous }: Turn): number {
  if (parameters.opening) return 0
  const windows = Math.max(Math.floor((height - 1 - previous) / parameters.window), 1)
  return Math.min(windows, MAX_ROTATIONS_WITHOUT_NOTHING) * viewsPerRotation(parameters) + 1
}

/** The paper's `leaders(V)`, as a test. The opening, view 0, is led by the opener alone. */
export function leadsDispersal(parameters: Parameters, height: number, view: number, member: number): boolean {
  return view > 0 && ((view - 1) % viewsPerRotation(parameters)) + 1 === firstViewLed(parameters, height, member)
}

/** The leader of one of Agreement's views. The opener leads the first, and any t + 1 in a row are distinct. */
export function agreementLeader({ members }: Parameters, opener: number, view: number): number {
  return (opener + view - 1) % members
}
