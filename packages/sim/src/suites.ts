// Random runs, in which the seed picks the options too. Adversaries take turns, so any range of seeds covers all alike.
import { ADVERSARIES, type AdversaryName } from './adversaries/table.js'
import { type Options, PROTOCOL_NAMES } from './options.js'
import { Random } from './random.js'

const NAMES = Object.keys(ADVERSARIES) as AdversaryName[]

function draw(seed: number, nodes: readonly number[]): [Options, Random] {
  const random = new Random(seed ^ 0x33333333)
  const size = random.pick([0, 1, 7, 64, 64, 200, 200, 200, 1000, 1000])
  return [{ scenario: NAMES[seed % NAMES.length], nodes: random.pick(nodes), size, seed }, random]
}

export const SUITES = {
  /** One decision, of any protocol, at n = 4 to 13. */
  decisions(seed: number): Options {
    const [options, random] = draw(seed, [4, 4, 4, 5, 6, 7, 7, 8, 9, 10, 11, 12, 13])
    return { ...options, protocol: random.pick(PROTOCOL_NAMES) }
  },
  /** 30 heights of `dare`, with crashes and restarts, at n = 4 to 7. */
  logs(seed: number): Options {
    const [options] = draw(seed, [4, 4, 4, 4, 4, 5, 6, 7])
    return { ...options, protocol: 'dare', heights: 30 }
  }
}
