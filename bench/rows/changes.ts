// What a change of members costs: while it happens, and afterwards.
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { ChangeInit } from '@dare-consensus/service'
import { at, planMembers, planPlaces, type Process, startMembers, startOne } from '../harness/fleet.js'
import { drive, KiB } from '../harness/load.js'
import { type Figures, median, type Row } from '../harness/row.js'
import { Site } from '../harness/site.js'
import type { MemberInit } from '../node/member.js'

type Fleet = Process<'member'>[]

export const CHANGE_DELTA_MS = 500
const LOAD_BYTES = 64 * KiB
const SETTINGS = { changes: true, deltaMs: CHANGE_DELTA_MS }

async function startNewcomer(
  site: Site,
  { cluster }: MemberInit
): Promise<{ newcomer: Process<'member'>; change: ChangeInit }> {
  const place = at(await planPlaces(site, 1), 0)
  const newcomer = await startOne(site, 'member', {
    ...place,
    cluster,
    folder: join(site.folder, 'newcomer'),
    changes: true
  })
  return { newcomer, change: { add: place.peers } }
}

/** @returns the seconds from asking for the last approval that is needed, until all of `next` are in committee 1 */
async function changeSeconds(fleet: Fleet, next: Fleet, change: ChangeInit): Promise<number> {
  const quorum = fleet.length - Math.floor((fleet.length - 1) / 3)
  await Promise.all(fleet.slice(1, quorum).map((each) => each.call('approve', change)))
  const fromMs = performance.now()
  await at(fleet, 0).call('approve', change)
  await Promise.all(next.map((each) => each.call('seated', 1)))
  return (performance.now() - fromMs) / 1000
}

/** Each member keeps two values under way. @returns the function that ends it */
function keepBusy(fleet: Fleet): () => Promise<unknown> {
  let running = true
  const lanes = Promise.all(
    [...fleet, ...fleet].map(async (sender) => {
      while (running) await sender.call('send', LOAD_BYTES)
    })
  )
  return () => {
    running = false
    return lanes
  }
}

const longestGapMs = async (fleet: Fleet): Promise<number> =>
  Math.max(...(await Promise.all(fleet.map((each) => each.call('longestGapMs')))))

async function underLoad(site: Site, warmMs: number): Promise<Figures> {
  const inits = await planMembers(site, 4, SETTINGS)
  const fleet = await startMembers(site, inits)
  const { newcomer, change } = await startNewcomer(site, at(inits, 0))
  const stop = keepBusy(fleet)
  await sleep(warmMs)
  await longestGapMs(fleet)
  await sleep(warmMs)
  const steady = await longestGapMs(fleet)
  const { height, timeouts: earlier } = await at(fleet, 0).call('status')
  const seconds = await changeSeconds(fleet, [...fleet, newcomer], change)
  // Until the newcomer has had its own turn, and the load has run on.
  await newcomer.call('send', LOAD_BYTES)
  await sleep(warmMs)
  const gap = await longestGapMs(fleet)
  const timeouts = (await at(fleet, 0).call('status')).timeouts - earlier
  await stop()
  return { 'steady gap': steady, gap, timeouts, '4 loaded seconds': seconds, '4 loaded heights': height }
}

async function whenIdle(site: Site, count: number): Promise<Figures> {
  const inits = await planMembers(site, count, SETTINGS)
  const fleet = await startMembers(site, inits)
  const { newcomer, change } = await startNewcomer(site, at(inits, 0))
  await drive(fleet, { bytes: KiB, each: 1, depth: 1 })
  return { [`${count} seconds`]: await changeSeconds(fleet, [...fleet, newcomer], change) }
}

/** Two clusters of four, one of which has renewed its shares, take turns, so that both meet the same machine. */
async function ordinary(site: Site, other: Site, count: number): Promise<Figures> {
  const start = async (where: Site): Promise<Fleet> => startMembers(where, await planMembers(where, 4, SETTINGS))
  const fleets = { before: await start(site), after: await start(other) }
  await changeSeconds(fleets.after, fleets.after, { renew: true })
  const sentBytes = async (fleet: Fleet): Promise<number> =>
    (await Promise.all(fleet.map((each) => each.call('status')))).reduce((sum, { bytesSent }) => sum + bytesSent, 0)
  const sides = []
  for (const [name, fleet] of Object.entries(fleets)) {
    // A height above 127 takes one more byte on the wire, so both are taken past that.
    await at(fleet, 0).call('latenciesMs', KiB, 3 * count)
    sides.push({ name, fleet, times: [] as number[], fromBytes: await sentBytes(fleet) })
  }
  for (let turn = 0; turn < count; turn += 4) {
    for (const { fleet, times } of sides) times.push(...(await at(fleet, 0).call('latenciesMs', KiB, 4)))
  }
  const figures: Figures = {}
  for (const { name, fleet, times, fromBytes } of sides) {
    figures[`${name} latency`] = median(times)
    figures[`${name} bytes`] = ((await sentBytes(fleet)) - fromBytes) / times.length
  }
  return figures
}

export const changes: Row = {
  about: 'a change of members: its longest gap under load, its length at 4 and 16 members, and a height afterwards',
  trials: ({ smoke }) => [
    () => Site.run(undefined, (site) => underLoad(site, smoke ? 200 : 2000)),
    ...(smoke ? [4] : [4, 16]).map((count) => () => Site.run(undefined, (site) => whenIdle(site, count))),
    () => Site.run(undefined, (site) => Site.run(undefined, (other) => ordinary(site, other, smoke ? 4 : 48)))
  ]
}
