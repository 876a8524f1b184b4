// Small and large messages travel in separate lanes, each with its own queue, allowance and credit.
import { MAX_SMALL_BYTES } from '../link/frames.js'

export type Lane = 'small' | 'large'

export const LANES: readonly Lane[] = ['small', 'large']

/** For each peer and direction: thousands of votes, yet a small fraction of the large lane's default. */
export const SMALL_LANE_BYTES = 2 * 1024 * 1024

/** About what it costs to keep track of a message, so that empty ones cannot pile up for free. */
const SMALL_OVERHEAD_BYTES = 256

export function laneOf(messageBytes: number): Lane {
  return messageBytes <= MAX_SMALL_BYTES ? 'small' : 'large'
}

/** What a message takes of its lane. */
export function costOf(messageBytes: number): number {
  return laneOf(messageBytes) === 'small' ? messageBytes + SMALL_OVERHEAD_BYTES : messageBytes
}
