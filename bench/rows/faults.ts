// One cluster: healthy, then with t members dead, then with their keys in the hands of flooders.
import { setTimeout as sleep } from 'node:timers/promises'
import { at, planMembers, type Process, startMembers, startOne } from '../harness/fleet.js'
import { drive, KiB, MiB, peakMib } from '../harness/load.js'
import type { Figures, Plan, Row } from '../harness/row.js'
import { Site } from '../harness/site.js'
import type { FloodKind } from '../node/floods.js'

/** In the order in which they run. */
export const FLOOD_TRIALS: { name: string; kinds: FloodKind[]; label: string }[] = [
  { name: 'future', kinds: ['future'], label: 'Flood of messages for later heights' },
  { name: 'votes', kinds: ['votes'], label: 'Flood of votes and real certificates' },
  { name: 'requests', kinds: ['requests'], label: 'Flood of requests: values, symbols, stripes, repeats' },
  { name: 'payloads', kinds: ['payloads'], label: 'Flood of 32 MiB values and their symbols' },
  { name: 'both', kinds: ['requests', 'payloads'], label: 'The last two at once' },
  { name: 'transfers', kinds: ['transfers'], label: 'Flood of 32 MiB transfers that never end' },
  { name: 'rubbish', kinds: ['rubbish'], label: 'Flood of bytes that are no message' },
  { name: 'claims', kinds: ['claims'], label: 'Flood of false claims to have a value' }
]

/** A member whose opening fails sits out n·4 heights, then n·16, and so on. The fourth time, that is n·256. */
const SETTLED_STRIKES = 4

const MEMORY_CAP_BYTES = 1024 * MiB

/** Decides small values until so many turns of dead members have failed. @returns the longest stall at one turn */
async function settle(fleet: Process<'member'>[], strikes: number): Promise<number> {
  const timeouts = async (): Promise<number> => (await at(fleet, 0).call('status')).timeouts
  const wanted = (await timeouts()) + strikes
  let stallMs = 0
  for (let before = wanted - strikes; before < wanted;) {
    const { elapsedMs } = await drive(fleet, { bytes: KiB, each: 2 })
    const after = await timeouts()
    if (after > before) stallMs = Math.max(stallMs, elapsedMs / (after - before))
    before = after
  }
  return stallMs
}

async function trial({ smoke }: Plan, site: Site, count: number): Promise<Figures> {
  const inits = await planMembers(site, count, smoke ? { deltaMs: 50, maxValueBytes: MiB } : {})
  site.memoryCapBytes = MEMORY_CAP_BYTES
  const all = await startMembers(site, inits)
  const load = smoke ? { bytes: 128 * KiB, forMs: 150 } : { bytes: 8 * MiB, forMs: 8000 }
  // The later figures come from processes that are long past compiling, and so must this one.
  await drive(all, load)
  const figures: Figures = { healthy: (await drive(all, load)).mibPerSecond }

  const faulty = Math.floor((count - 1) / 3)
  const fleet = all.slice(0, -faulty)
  await Promise.all(all.slice(-faulty).map(({ child }) => site.end(child, 'SIGKILL')))
  const fromMs = performance.now()
  figures['stall seconds'] = (await settle(fleet, faulty * (smoke ? 1 : SETTLED_STRIKES))) / 1000
  figures['settling seconds'] = (performance.now() - fromMs) / 1000
  figures.down = (await drive(fleet, load)).mibPerSecond

  const { clusterId } = await at(fleet, 0).call('status')
  const flooders = await Promise.all(
    inits.slice(-faulty).map((init) => startOne(site, 'flooder', { ...init, clusterId }))
  )
  await Promise.all(flooders.map((each) => each.call('informed')))
  const flood = (kinds: FloodKind[]): Promise<unknown> =>
    Promise.all(flooders.map((each) => each.call('startFlood', kinds, fleet.length)))
  for (const { name, kinds } of FLOOD_TRIALS) {
    await flood(kinds)
    // Until then, a flooder lives on whatever allowance it had saved.
    await drive(fleet, { ...load, forMs: load.forMs / 4 })
    figures[name] = (await drive(fleet, load)).mibPerSecond
    const floods = await Promise.all(flooders.map((each) => each.call('stopFlood')))
    figures[`${name} traffic`] = floods.reduce(
      (sum, { sentBytes, drawnBytes, elapsedMs }) => sum + (sentBytes + drawnBytes) / MiB / (elapsedMs / 1000),
      0
    )
    figures[`${name} peak`] = await peakMib(fleet)
  }

  // With no quorum, no height ends, so a flooder fills every slot that the window has for it.
  await site.end(at(fleet, -1).child, 'SIGKILL')
  await flood(['requests', 'payloads', 'transfers'])
  await sleep(2 * load.forMs)
  figures['stalled peak'] = await peakMib(fleet.slice(0, -1))
  return figures
}

export const faults: Row = {
  about: 'throughput of 8 MiB values with one of 4 members dead, and then flooding',
  trials: (plan) => [() => Site.run(undefined, (site) => trial(plan, site, 4))]
}

export const faultsOfSeven: Row = {
  about: 'the same with two of 7 members',
  repeats: 1,
  trials: (plan) => [() => Site.run(undefined, (site) => trial(plan, site, 7))]
}
