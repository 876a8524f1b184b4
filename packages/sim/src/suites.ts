// Random runs, in which the seed picks the options too. Adversaries take turns, so any range of seeds covers all alike.
//
// Each mode has suites of its own, so that what is added for one leaves the recorded seeds of the other alone.
import { ADVERSARIES, STARK_ADVERSARIES } from './adversaries/table.js'
import type { ScenarioName } from './names.js'
import type { Options } from './run.js'
import { Random } from './random.js'

const STARK_ATTACKS = Object.keys(ADVERSARIES) as ScenarioName[]
const DARE_ATTACKS = STARK_ATTACKS.filter((name) => !(name in STARK_ADVERSARIES))
const DECISION_NODES = [4, 4, 4, 5, 6, 7, 7, 8, 9, 10, 11, 12, 13]
const LOG_NODES = [4, 4, 4, 4, 4, 5, 6, 7]

function draw(seed: number, scenarios: readonly ScenarioName[], nodes: readonly number[]): [Options, Random] {
  const random = new Random(seed ^ 0x33333333)
  const size = random.pick([0, 1, 7, 64, 200, 1000, 16_000, 16_000, 20_001, 200_000])
  return [{ scenario: scenarios[seed % scenarios.length], nodes: random.pick(nodes), size, seed }, random]
}

export const SUITES = {
  /** One decision, of any protocol without proofs, at n = 4 to 13. */
  decisions(seed: number): Options {
    const [options, random] = draw(seed, DARE_ATTACKS, DECISION_NODES)
    return { ...options, protocol: random.pick(['dare', 'dare-paper', 'quad'] as const) }
  },
  /** 30 heights of `dare`, with crashes and restarts, at n = 4 to 7. */
  logs(seed: number): Options {
    return { ...draw(seed, DARE_ATTACKS, LOG_NODES)[0], protocol: 'dare', heights: 30 }
  },
  'stark-decisions'(seed: number): Options {
    return { ...draw(seed, STARK_ATTACKS, DECISION_NODES)[0], protocol: 'stark' }
  },
  'stark-logs'(seed: number): Options {
    return { ...draw(seed, STARK_ATTACKS, LOG_NODES)[0], protocol: 'stark', heights: 30 }
  },
  /** 15 heights of either mode, with lost stores. From n = 7 there is room for a faulty member too. */
  recoveries(seed: number): Options {
    const [options] = draw(seed, ['recovery'], [4, 4, 4, 5, 6, 7, 7, 7])
    return { ...options, protocol: seed % 2 === 0 ? 'dare' : 'stark', heights: 15 }
  },
  /** 200 heights of either mode, on a timely network, with t members that are faulty for ever. */
  sieges(seed: number): Options {
    const [options] = draw(seed, ['siege'], [4, 4, 4, 4, 4, 5, 7, 7])
    return { ...options, protocol: seed % 2 === 0 ? 'dare' : 'stark', heights: 200 }
  },
  /** Either mode with pruning, until a member that fell behind it is back. That takes some hundreds of heights. */
  checkpoints(seed: number): Options {
    const [options, random] = draw(seed, ['checkpoints'], [4, 4, 4, 4, 4, 4, 4, 4, 5, 7])
    return {
      ...options,
      size: random.pick([7, 64, 64, 64, 64, 16_000]),
      protocol: seed % 2 === 0 ? 'dare' : 'stark',
      heights: 64
    }
  },

  /** One to three changes of committee, from 1 to 7 founders. One run in 100 is long enough for checkpoints and pruning. */
  changes(seed: number): Options {
    const random = new Random(seed ^ 0x33333333)
    const long = seed % 100 === 99
    return {
      scenario: 'changes',
      protocol: random.pick(
        long
          ? (['dare', 'dare', 'stark'] as const)
          : (['dare', 'dare', 'dare', 'stark', 'stark', 'dare-paper'] as const)
      ),
      nodes: random.pick([1, 1, 1, 2, 2, 3, 4, 4, 4, 4, 4, 4, 4, 5, long ? 4 : 7]),
      size: random.pick([64, 64, 200, 16_000]),
      heights: long ? random.pick([70, 70, 130]) : 1,
      // Stopwatches tick no faster than once a millisecond, so a short δ spares most of their ticks.
      deltaMs: 8,
      seed
    }
  }
}
