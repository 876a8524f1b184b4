// What grows with the log, and what should not.
import { execFileSync } from 'node:child_process'
import { cpSync, rmSync } from 'node:fs'
import { at, planMembers, type Process, startMembers, startOne } from '../harness/fleet.js'
import { drive, KiB, type Load, MiB, peakMib } from '../harness/load.js'
import { type Figures, median, type Row } from '../harness/row.js'
import { Site } from '../harness/site.js'
import type { MemberInit } from '../node/member.js'

export const SHORT_RUN_VALUES = 24
export const LOG_HEIGHTS = [1000, 10_000] as const

const SAMPLE_MS = 250
const RESTARTS = 7

/** Drives a load. @returns the members' mean resident memory in MiB, at each moment that it was sampled */
async function residentDuring(fleet: Process<'member'>[], load: Load): Promise<number[]> {
  const samples: Promise<number>[] = []
  const sample = async (): Promise<number> => {
    const usages = await Promise.all(fleet.map((each) => each.call('usage')))
    return usages.reduce((sum, { residentBytes }) => sum + residentBytes, 0) / fleet.length / MiB
  }
  const timer = setInterval(() => samples.push(sample().catch(() => NaN)), SAMPLE_MS)
  try {
    await drive(fleet, load)
  } finally {
    clearInterval(timer)
  }
  return Promise.all([...samples, sample()])
}

export const memory: Row = {
  about: 'memory of each of 4 members with 8 MiB values, over a short run and one ten times as long',
  repeats: 1,
  trials: ({ smoke }) => [
    () =>
      Site.run(undefined, async (site) => {
        // Pruning only spares the disk.
        const fleet = await startMembers(site, await planMembers(site, 4, { retainHeights: 64 }))
        const load = smoke ? { bytes: 128 * KiB, each: 1 } : { bytes: 8 * MiB, each: SHORT_RUN_VALUES / 4 }
        const curve = [median(await residentDuring(fleet, load))]
        const short = await peakMib(fleet)
        while (curve.length < 10) curve.push(median(await residentDuring(fleet, load)))
        return { 'short peak': short, 'long peak': await peakMib(fleet), curve }
      })
  ]
}

/** From a new process until its member runs, alone. */
async function restart(site: Site, init: MemberInit): Promise<{ processMs: number; serviceMs: number }> {
  // Opening a store tidies it, so each restart gets the store as the crash left it.
  const folder = `${init.folder}-restarted`
  cpSync(init.folder, folder, { recursive: true })
  execFileSync('sync', ['--file-system', folder])
  const fromMs = performance.now()
  const member = await startOne(site, 'member', { ...init, folder })
  const processMs = performance.now() - fromMs
  const { startMs } = await member.call('status')
  await site.end(member.child)
  rmSync(folder, { recursive: true })
  return { processMs, serviceMs: startMs }
}

export const longLog: Row = {
  about: 'memory and restart time of a member after 1,000 and 10,000 heights of 1 KiB',
  repeats: 1,
  trials: ({ smoke }) => [
    () =>
      Site.run(undefined, async (site) => {
        const inits = await planMembers(site, 4)
        const fleet = await startMembers(site, inits)
        const figures: Figures = {}
        const crashed = new Map<number, MemberInit[]>()
        for (const heights of LOG_HEIGHTS) {
          const wanted = smoke ? heights / 250 : heights
          const left = async (): Promise<number> => wanted - (await at(fleet, 0).call('status')).height
          const fromMs = performance.now()
          const todo = await left()
          const samples = await residentDuring(fleet, { bytes: KiB, each: Math.ceil(todo / 4) })
          figures[`${heights} rate`] = todo / ((performance.now() - fromMs) / 1000)
          // The last 500 heights span many collections.
          figures[`${heights} resident`] = median(samples.slice(-Math.ceil((samples.length * 500) / todo)))
          crashed.set(
            heights,
            inits.map((init) => snapshot(at(fleet, init.self), init, heights))
          )
        }
        await Promise.all(fleet.map(({ child }) => site.end(child)))

        const times = new Map(LOG_HEIGHTS.map((heights) => [heights, [] as { processMs: number; serviceMs: number }[]]))
        for (let round = 0; round < (smoke ? 1 : RESTARTS); round++) {
          for (const [heights, list] of times) list.push(await restart(site, at(crashed.get(heights) ?? [], round % 4)))
        }
        for (const [heights, list] of times) {
          figures[`${heights} restart`] = median(list.map(({ processMs }) => processMs))
          figures[`${heights} service`] = median(list.map(({ serviceMs }) => serviceMs))
        }
        return figures
      })
  ]
}

/** Copies a store as a crash would leave it. */
function snapshot({ child }: Process<'member'>, init: MemberInit, heights: number): MemberInit {
  const folder = `${init.folder}-at-${heights}`
  child.kill('SIGSTOP')
  cpSync(init.folder, folder, { recursive: true })
  child.kill('SIGCONT')
  return { ...init, folder }
}

export const catchUp: Row = {
  about: 'how fast a member catches up on 8 MiB values, and on 1 KiB values',
  trials: ({ smoke }) => [
    () =>
      Site.run(undefined, async (site) => {
        const inits = await planMembers(site, 4)
        const fleet = await startMembers(site, inits)
        const height = async (): Promise<number> => (await at(fleet, 0).call('status')).height
        const small = await drive(fleet, { bytes: KiB, each: smoke ? 2 : 40 })
        const smallTo = await height()
        const large = await drive(fleet, smoke ? { bytes: MiB, each: 1 } : { bytes: 8 * MiB, each: 10 })
        const largeTo = await height()

        // With the cluster idle, this member cannot sign twice, so it may simply come back with an empty store.
        await site.end(at(fleet, 3).child)
        const late = await startOne(site, 'member', { ...at(inits, 3), folder: `${at(inits, 3).folder}-empty` })
        const reachedAtMs = async (mark: number): Promise<number> => {
          await late.call('reach', 0, mark)
          return performance.now()
        }
        const [firstMs, smallMs, largeMs] = await Promise.all([
          reachedAtMs(1),
          reachedAtMs(smallTo),
          reachedAtMs(largeTo)
        ])
        return {
          'heights a second': (small.values - 1) / ((smallMs - firstMs) / 1000),
          'MiB a second': (large.mibPerSecond * large.elapsedMs) / (largeMs - smallMs)
        }
      })
  ]
}
