// Rows that need a network of their own: to count its bytes, or to cap its links.
import { setTimeout as sleep } from 'node:timers/promises'
import { at, planPlaces, startFleet, startOne } from '../harness/fleet.js'
import { drive, KiB, MiB } from '../harness/load.js'
import { type Figures, median, type Row, SYSTEMS } from '../harness/row.js'
import { Site } from '../harness/site.js'

export const BYTES_MEMBERS = [4, 7, 10]
export const CAPPED_MBITS = 100

/** Copies that nobody needs may still be on their way when the last value has arrived. */
async function quietWireBytes(site: Site): Promise<number> {
  for (;;) {
    const before = site.wireBytes()
    await sleep(300)
    const after = site.wireBytes()
    if (after - before < 64 * KiB) return after
  }
}

export const bytes: Row = {
  about: 'bytes on the wire for each 4 MiB value, at 4, 7 and 10 members',
  lan: true,
  trials: ({ smoke }) =>
    (smoke ? [4] : BYTES_MEMBERS).flatMap((n) =>
      SYSTEMS.map(
        (system) => () =>
          Site.run({ hosts: n, realPackets: true }, async (site) => {
            const fleet = await startFleet(site, system, n)
            const size = smoke ? MiB : 4 * MiB
            const before = site.wireBytes()
            const { values } = await drive(fleet, { bytes: size, each: system === 'member' ? 2 : 1 })
            const after = await quietWireBytes(site)
            return { [`${system} ${n}`]: (after - before) / values / ((n - 1) * size) }
          })
      )
    )
}

export const capped: Row = {
  about: 'throughput of 8 MiB values at 4 members, each with an uplink of 100 Mbit/s, from all and from one',
  lan: true,
  trials: ({ smoke }) =>
    SYSTEMS.map(
      (system) => () =>
        Site.run({ hosts: 4, uplinkMbits: CAPPED_MBITS }, async (site) => {
          const fleet = await startFleet(site, system, 4)
          const each = smoke ? 1 : { member: 10, broadcast: 4, gossip: 1 }[system]
          if (!smoke) await drive(fleet, { bytes: 4 * MiB, each: 1 })
          const all = await drive(fleet, { bytes: 8 * MiB, each })
          const one = await drive(fleet, { bytes: 8 * MiB, each: system === 'member' ? 2 * each : each, senders: 1 })
          return { [system]: all.mibPerSecond, [`${system} one`]: one.mibPerSecond }
        })
    )
}

export const vote: Row = {
  about: 'how long a vote waits behind a 16 MiB transfer, at 100 Mbit/s',
  lan: true,
  trials: ({ smoke }) => [
    () =>
      Site.run({ hosts: 2, uplinkMbits: CAPPED_MBITS }, async (site) => {
        const pair = await Promise.all((await planPlaces(site, 2)).map((place) => startOne(site, 'votes', place)))
        const [sender, receiver] = [at(pair, 0), at(pair, 1)]
        await Promise.all(pair.map((each) => each.call('link')))
        const waits = { links: [] as number[], streams: [] as number[] }
        for (const [index, path] of (['links', 'links', 'streams', 'streams'] as const).entries()) {
          const voted = sender.call('transfer', path, smoke ? MiB : 16 * MiB)
          await receiver.call('awaitTransfers', index + 1)
          await sender.call('stopVoting')
          waits[path].push(...(await receiver.call('takeWaitsMs', await voted)))
        }
        const figures: Figures = {}
        for (const [path, times] of Object.entries(waits)) {
          figures[`${path} median`] = median(times)
          figures[`${path} longest`] = Math.max(...times)
        }
        return figures
      })
  ]
}
