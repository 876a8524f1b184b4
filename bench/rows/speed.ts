// Large values on loopback, where CPU and disk set the pace.
import { AS_SHIPPED, cometMibPerSecond, startComet, TUNED } from '../harness/cometbft.js'
import { startFleet } from '../harness/fleet.js'
import { drive, driveWarm, KiB, MiB } from '../harness/load.js'
import { type Figures, type Plan, type Row, SYSTEMS } from '../harness/row.js'
import { Site } from '../harness/site.js'

export const SIZES_MIB = [1, 2, 4, 8, 16, 32]
export const MEMBER_COUNTS = [4, 7, 10, 16]

export const COMET = { shipped: AS_SHIPPED, tuned: TUNED }

/** V8 counts buffers against a small heap's limit, and so collects the whole heap for every few MiB that arrive. */
const ROOMY_HEAP = '--heap-growing-percent=400'

const fullLoad = ({ smoke }: Plan): { bytes: number; forMs: number } =>
  smoke ? { bytes: 128 * KiB, forMs: 200 } : { bytes: 8 * MiB, forMs: 8000 }

export function cometTrials(
  { cometbft }: Plan,
  trial: (site: Site, binary: string, name: keyof typeof COMET) => Promise<number>
): (() => Promise<Figures>)[] {
  if (cometbft === undefined) return []
  return (['tuned', 'shipped'] as const).map((name) => async () => ({
    [`cometbft ${name}`]: await Site.run(undefined, (site) => trial(site, cometbft, name))
  }))
}

export const throughput: Row = {
  about: 'throughput of 8 MiB values at 4 members, and the longest turn of the event loop',
  trials: (plan) => [
    ...[...SYSTEMS, 'durable' as const].map(
      (system) => () =>
        Site.run(undefined, async (site) => {
          const fleet = await startFleet(site, system, 4)
          const load = fullLoad(plan)
          const { mibPerSecond, cpuMsPerMib } = await driveWarm(fleet, load)
          // Apart from the above, because watching takes CPU.
          await Promise.all(fleet.map((each) => each.call('watchLoop')))
          await drive(fleet, { ...load, forMs: load.forMs / 3 })
          const turnsMs = await Promise.all(fleet.map((each) => each.call('longestTurnMs')))
          return { [system]: mibPerSecond, [`${system} cpu`]: cpuMsPerMib, [`${system} turn`]: Math.max(...turnsMs) }
        })
    ),
    ...(['member', 'broadcast', 'durable'] as const).map(
      (system) => () =>
        Site.run(undefined, async (site) => {
          site.nodeOptions.push(ROOMY_HEAP)
          const fleet = await startFleet(site, system, 4)
          return { [`${system} roomy`]: (await driveWarm(fleet, fullLoad(plan))).mibPerSecond }
        })
    ),
    ...cometTrials(plan, async (site, binary, name) => {
      const blockBytes = plan.smoke ? MiB : 8 * MiB
      const validators = await startComet(site, binary, { count: 4, blockBytes, settings: COMET[name] })
      return cometMibPerSecond(validators, blockBytes, name === 'tuned' ? 6 : 2)
    })
  ]
}

export const sizes: Row = {
  about: 'throughput and CPU at 4 members, with values of 1 to 32 MiB',
  trials: ({ smoke }) =>
    (['member', 'broadcast'] as const).map(
      (system) => () =>
        Site.run(undefined, async (site) => {
          const fleet = await startFleet(site, system, 4)
          const figures: Figures = {}
          await drive(fleet, { bytes: 4 * MiB, each: smoke ? 1 : 4 })
          for (const mib of smoke ? [1] : SIZES_MIB) {
            const { mibPerSecond, cpuMsPerMib } = await drive(fleet, { bytes: mib * MiB, forMs: 1500 })
            Object.assign(figures, { [`${system} ${mib}`]: mibPerSecond, [`${system} ${mib} cpu`]: cpuMsPerMib })
          }
          return figures
        })
    )
}

export const members: Row = {
  about: 'throughput and CPU with 4 MiB values, at 4 to 16 members',
  repeats: 1,
  trials: ({ smoke }) =>
    (smoke ? [4] : MEMBER_COUNTS).flatMap((n) =>
      (['member', 'broadcast'] as const).map(
        (system) => () =>
          Site.run(undefined, async (site) => {
            const fleet = await startFleet(site, system, n)
            await drive(fleet, { bytes: MiB, each: 1 })
            const { mibPerSecond, cpuMsPerMib } = await drive(fleet, { bytes: 4 * MiB, each: Math.ceil(32 / n) })
            return { [`${system} ${n}`]: mibPerSecond, [`${system} ${n} cpu`]: cpuMsPerMib }
          })
      )
    )
}
