// State machines, on loopback at 4 members.
import { generateKeyPairSync, randomBytes, sign, verify } from 'node:crypto'
import { readdirSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { CHECKPOINT_HEIGHTS } from '@dare-consensus/service'
import { at, planMembers, planPlaces, type Process, startMembers, startOne } from '../harness/fleet.js'
import { KiB, MiB } from '../harness/load.js'
import { type Figures, median, type Row } from '../harness/row.js'
import { Site } from '../harness/site.js'
import type { CommandLoad } from '../node/machine.js'
import type { MemberInit } from '../node/member.js'

export const RESTART_KEYS = [10_000, 1_000_000] as const

const COMMAND_BYTES = 100
/** So many commands make a batch of about 1 MiB. */
const CALLERS = 8000
const SAMPLE_MS = 200

type Member = Process<'machine'>

const onAll = <T>(fleet: Member[], work: (each: Member) => Promise<T>): Promise<T[]> => Promise.all(fleet.map(work))

async function startMachines(site: Site, inits: MemberInit[]): Promise<Member[]> {
  const fleet = await Promise.all(inits.map((init) => startOne(site, 'machine', init)))
  await onAll(fleet, (each) => each.call('link', inits.length))
  return fleet
}

async function stop(site: Site, member: Member): Promise<void> {
  await member.call('stop')
  await site.end(member.child)
}

async function fill(fleet: Member[], keys: number, bytes: number): Promise<number> {
  const height = await at(fleet, 0).call('fill', keys, bytes)
  await onAll(fleet, (each) => each.call('reach', height))
  return height
}

/** Commands a second, from idle until every member has applied them all. */
async function rate(fleet: Member[], load: CommandLoad, callers: Process<'client'>[] = fleet): Promise<number> {
  const fromMs = performance.now()
  const done = await Promise.all(callers.map((each) => each.call('drive', load)))
  await onAll(fleet, (each) => each.call('reach', Math.max(...done.map(({ height }) => height))))
  return done.reduce((sum, { count }) => sum + count, 0) / ((performance.now() - fromMs) / 1000)
}

/** On one core, with the key parsed once. */
function signatureChecksPerSecond(count: number): number {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519')
  const message = randomBytes(2 * COMMAND_BYTES)
  const signature = sign(null, message, privateKey)
  const fromMs = performance.now()
  for (let index = 0; index < count; index++) {
    if (!verify(null, message, publicKey, signature)) throw new Error('A good signature did not verify')
  }
  return count / ((performance.now() - fromMs) / 1000)
}

export const commands: Row = {
  about: 'commands of 100 bytes a second, from members and from signing clients, and the latency of one',
  trials({ smoke }) {
    const forMs = smoke ? 200 : 6000
    const load = { bytes: COMMAND_BYTES, keys: 100_000, callers: smoke ? 10 : CALLERS, forMs }
    const warm = { ...load, forMs: forMs / 4 }
    return [
      () =>
        Site.run(undefined, async (site) => {
          const fleet = await startMembers(site, await planMembers(site, 4))
          await Promise.all(fleet.map((each) => each.call('submitEntries', warm)))
          const fromMs = performance.now()
          const done = await Promise.all(fleet.map((each) => each.call('submitEntries', { ...load, forMs: forMs / 2 })))
          await Promise.all(fleet.map((each) => each.call('reach', 0, Math.max(...done.map(({ height }) => height)))))
          return { entries: done.reduce((sum, { count }) => sum + count, 0) / ((performance.now() - fromMs) / 1000) }
        }),
      () =>
        Site.run(undefined, async (site) => {
          const inits = await planMembers(site, 4)
          const fleet = await startMachines(site, inits)
          // V8 is still compiling for the first few hundred heights.
          await at(fleet, 0).call('latenciesMs', KiB, smoke ? 1 : 60)
          const times = await at(fleet, 0).call('latenciesMs', KiB, smoke ? 8 : 40)
          await rate(fleet, warm)
          const members = await rate(fleet, load)

          const { cluster } = at(inits, 0)
          const places = await planPlaces(site, 2)
          const signers = await Promise.all(places.map((place) => startOne(site, 'client', { ...place, cluster })))
          const callers = Math.min(load.callers, 1000)
          await rate(fleet, { ...warm, callers }, signers)
          const clients = await rate(fleet, { ...load, callers }, signers)
          return { execute: median(times.execute), propose: median(times.propose), members, clients }
        }),
      () => Promise.resolve({ checks: signatureChecksPerSecond(smoke ? 10 : 5000) })
    ]
  }
}

export const restart: Row = {
  about: 'restart time of a member of a machine with 10,000 and 1,000,000 keys',
  repeats: 1,
  trials: ({ smoke }) =>
    RESTART_KEYS.map(
      (named) => () =>
        Site.run(undefined, async (site) => {
          const keys = smoke ? named / 1000 : named
          const inits = await planMembers(site, 4)
          const fleet = await startMachines(site, inits)
          await fill(fleet, keys, COMMAND_BYTES)
          await at(fleet, 0).call('pad', CHECKPOINT_HEIGHTS)
          await onAll(fleet, (each) => each.call('certified', CHECKPOINT_HEIGHTS))
          const { height } = await at(fleet, 0).call('drive', { bytes: COMMAND_BYTES, keys, callers: 100, each: 4 })
          await onAll(fleet, (each) => each.call('reach', height))
          await Promise.all(fleet.map(({ child }) => site.end(child, 'SIGKILL')))

          // Opening a store tidies it, so each member is restarted once, as the crash left it.
          const [processMs, serviceMs] = [[] as number[], [] as number[]]
          for (const init of inits) {
            const fromMs = performance.now()
            const member = await startOne(site, 'machine', init)
            const startedMs = performance.now()
            await member.call('reach', height)
            if ((await member.call('peek', keys - 1)) === undefined) throw new Error('The state lacks a key')
            processMs.push(performance.now() - fromMs)
            serviceMs.push(performance.now() - startedMs + (await member.call('startMs')))
            await site.end(member.child)
          }
          return { [`${named} process`]: median(processMs), [`${named} service`]: median(serviceMs) }
        })
    )
}

export const checkpoints: Row = {
  about: 'commands a second while a checkpoint of 250,000 keys is taken, and while none is',
  repeats: 1,
  trials: ({ smoke }) => [
    () =>
      Site.run(undefined, async (site) => {
        const fleet = await startMachines(site, await planMembers(site, 4))
        const load = { bytes: COMMAND_BYTES, keys: smoke ? 10_000 : 250_000, callers: smoke ? 10 : CALLERS }
        await fill(fleet, load.keys, COMMAND_BYTES)
        await rate(fleet, { ...load, each: 2 })
        await at(fleet, 0).call('pad', CHECKPOINT_HEIGHTS)
        const fromMs = performance.now()
        const during = rate(fleet, load)
        await onAll(fleet, (each) => each.call('certified', CHECKPOINT_HEIGHTS))
        const forMs = performance.now() - fromMs
        await onAll(fleet, (each) => each.call('rest'))
        const figures = { during: await during, seconds: forMs / 1000 }
        // What the checkpoint held back is written now. The next is not due until the log has grown by twice the state.
        await sleep(smoke ? 0 : 4000)
        return { ...figures, none: await rate(fleet, { ...load, forMs: Math.min(forMs, 15_000) }) }
      })
  ]
}

export const largeState: Row = {
  about: 'memory of a member that takes a checkpoint of 1 GiB, and of one that restores it',
  repeats: 1,
  trials: ({ smoke }) => [
    () =>
      Site.run(undefined, async (site) => {
        const keys = smoke ? 2 ** 10 : 2 ** 18
        const inits = await planMembers(site, 4, { retainHeights: 1 })
        const filling = await startMachines(site, inits)
        if ((await fill(filling, keys, 4 * KiB)) >= CHECKPOINT_HEIGHTS)
          throw new Error('The state was not whole in time')
        console.error('The state is filled')
        // New processes, so that their peaks are not the fill's.
        await onAll(filling, (each) => stop(site, each))
        const fleet = await startMachines(site, inits)
        const peakMib = async (each: Member): Promise<number> => (await each.call('usage')).peakResidentBytes / MiB

        await at(fleet, 0).call('pad', CHECKPOINT_HEIGHTS + 2)
        let fromMs = performance.now()
        const [bytes = 0] = await onAll(fleet, (each) => each.call('certified', CHECKPOINT_HEIGHTS))
        const figures: Figures = { MiB: bytes / MiB, 'taking seconds': (performance.now() - fromMs) / 1000 }
        figures['taking peak'] = Math.max(...(await onAll(fleet, peakMib)))

        console.error(`The checkpoint is certified: ${JSON.stringify(figures)}`)
        await stop(site, at(fleet, 3))
        rmSync(at(inits, 3).folder, { recursive: true })
        fromMs = performance.now()
        const wiped = await startOne(site, 'machine', { ...at(inits, 3), wiped: true })
        await wiped.call('certified', CHECKPOINT_HEIGHTS)
        await wiped.call('reach', CHECKPOINT_HEIGHTS)
        if ((await wiped.call('peek', keys - 1)) !== 4 * KiB) throw new Error('The restored state lacks a key')
        figures['restoring seconds'] = (performance.now() - fromMs) / 1000
        return { ...figures, 'restoring peak': await peakMib(wiped) }
      })
  ]
}

/** Files come and go while it looks. */
function folderMib(folder: string): number {
  let bytes = 0
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name)
    bytes += entry.isDirectory() ? folderMib(path) * MiB : (statSync(path, { throwIfNoEntry: false })?.size ?? 0)
  }
  return bytes / MiB
}

export const disk: Row = {
  about: 'disk of a pruning member with a state of 8 MiB, over a short run and one ten times as long',
  repeats: 1,
  trials: ({ smoke }) => [
    () =>
      Site.run(undefined, async (site) => {
        const inits = await planMembers(site, 4, { retainHeights: CHECKPOINT_HEIGHTS })
        const fleet = await startMachines(site, inits)
        // A short run is 48 MiB, in about 200 heights.
        const load = { bytes: 4 * KiB, keys: smoke ? 16 : 2048, callers: smoke ? 2 : 64, each: smoke ? 1 : 48 }
        await fill(fleet, load.keys, load.bytes)
        const meanMib = (): number => inits.reduce((sum, { folder }) => sum + folderMib(folder), 0) / inits.length
        // It rises and falls with each checkpoint, so the figure is the peak of each tenth.
        const curve: number[] = []
        while (curve.length < 10) {
          let peak = 0
          const timer = setInterval(() => (peak = Math.max(peak, meanMib())), SAMPLE_MS)
          await rate(fleet, load).finally(() => clearInterval(timer))
          curve.push(Math.max(peak, meanMib()))
          console.error(`Tenth ${curve.length}: ${at(curve, curve.length - 1).toFixed(0)} MiB`)
        }
        return { short: at(curve, 0), long: Math.max(...curve), curve }
      })
  ]
}
