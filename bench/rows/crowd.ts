// The largest cluster of real processes that is measured.
import { setTimeout as sleep } from 'node:timers/promises'
import { at, planMembers, startMembers } from '../harness/fleet.js'
import { drive, KiB, MiB, peakMib } from '../harness/load.js'
import { median, type Row } from '../harness/row.js'
import { Site } from '../harness/site.js'

export const CROWD_MEMBERS = 32
/** A cluster that needs longer does not count as deciding. */
const PATIENCE_MS = 10 * 60_000

export const crowd: Row = {
  about: `whether ${CROWD_MEMBERS} members decide together, on a value of 1 KiB and one of 1 MiB from each`,
  repeats: 1,
  trials: ({ smoke }) => [
    () =>
      Site.run(undefined, async (site) => {
        const fromMs = performance.now()
        const fleet = await startMembers(site, await planMembers(site, smoke ? 4 : CROWD_MEMBERS))
        const linked = { 'link seconds': (performance.now() - fromMs) / 1000 }
        const decide = async (): Promise<Record<string, number>> => {
          const small = await drive(fleet, { bytes: KiB, each: 1 })
          const large = await drive(fleet, { bytes: MiB, each: 1 })
          const latency = median(await at(fleet, 0).call('latenciesMs', KiB, 5))
          return { values: small.values / (small.elapsedMs / 1000), 'MiB a second': large.mibPerSecond, latency }
        }
        const rates = await Promise.race([decide(), sleep(PATIENCE_MS, undefined, { ref: false })])
        if (rates === undefined) return { ...linked, agreed: 0 }

        const height = await at(fleet, 0).call('send', KiB)
        const digests = await Promise.all(fleet.map((each) => each.call('digest', height)))
        const statuses = await Promise.all(fleet.map((each) => each.call('status')))
        return {
          ...linked,
          ...rates,
          agreed: digests.filter((digest) => digest === digests[0]).length,
          timeouts: Math.max(...statuses.map(({ timeouts }) => timeouts)),
          peak: await peakMib(fleet)
        }
      })
  ]
}
