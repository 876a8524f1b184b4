// The load that every libp2p system gets: each process keeps some values under way, until a time or a count is reached.
import type { Process } from './fleet.js'

export const KiB = 2 ** 10
export const MiB = 2 ** 20

export interface Load {
  bytes: number
  /** Each process starts no value after this time, or beyond this count. */
  forMs?: number
  each?: number
  /** How many values each process keeps under way. With two, the next is ready when one is done. */
  depth?: number
  /** How many of the processes send. Default: all. */
  senders?: number
}

export interface Outcome {
  values: number
  /** From idle, until every process holds every value. */
  elapsedMs: number
  mibPerSecond: number
  /** Of all processes together, for each MiB of values. */
  cpuMsPerMib: number
}

export async function cpuMs(fleet: readonly Process[]): Promise<number> {
  const usages = await Promise.all(fleet.map((each) => each.call('usage')))
  return usages.reduce((sum, usage) => sum + usage.cpuMs, 0)
}

export async function peakMib(fleet: readonly Process[]): Promise<number> {
  const usages = await Promise.all(fleet.map((each) => each.call('usage')))
  return Math.max(...usages.map(({ peakResidentBytes }) => peakResidentBytes)) / MiB
}

/** Resolves when every process holds a fresh value from one of them. */
export async function spread(fleet: readonly Process[], sender: Process, bytes: number): Promise<void> {
  const mark = await sender.call('send', bytes)
  await Promise.all(fleet.map((each) => each.call('reach', fleet.indexOf(sender), mark)))
}

export async function drive(fleet: readonly Process[], load: Load): Promise<Outcome> {
  const { bytes, forMs = Infinity, each = Infinity, depth = 2, senders } = load
  const cpuBeforeMs = await cpuMs(fleet)
  const fromMs = performance.now()
  let values = 0
  await Promise.all(
    fleet.slice(0, senders).flatMap((sender) => {
      let started = 0
      return Array.from({ length: depth }, async () => {
        while (started++ < each && performance.now() - fromMs < forMs) {
          await spread(fleet, sender, bytes)
          values++
        }
      })
    })
  )
  const elapsedMs = performance.now() - fromMs
  const mib = (values * bytes) / MiB
  const cpuMsPerMib = ((await cpuMs(fleet)) - cpuBeforeMs) / mib
  return { values, elapsedMs, mibPerSecond: mib / (elapsedMs / 1000), cpuMsPerMib }
}

/** Lets the compiler and the flow-control windows settle first. */
export async function driveWarm(fleet: readonly Process[], load: Load): Promise<Outcome> {
  await drive(fleet, { bytes: load.bytes, each: 2 })
  return drive(fleet, load)
}
