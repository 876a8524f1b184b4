// One large value among many members, whose uplinks are slow.
import { bytes as anyBytes } from '@dare-consensus/stark'
import { at, type MemberOptions, planMembers, startMembers } from '../harness/fleet.js'
import { cpuMs, KiB, MiB, spread } from '../harness/load.js'
import type { Figures, Plan, Row } from '../harness/row.js'
import { Site } from '../harness/site.js'
import type { RelayFault } from '../node/relays.js'

export const SLOW = { members: 16, faulty: 5, bytes: 8 * MiB, uplinkMbits: 20 }
const SMOKE = { ...SLOW, members: 4, faulty: 1, bytes: 256 * KiB }

export const RELAY_FAULTS: readonly RelayFault[] = ['silent', 'slow', 'lying']

/** The time runs until every correct member holds the value. */
function oneValue({ smoke }: Plan, name: string, options: MemberOptions, fault?: RelayFault): Promise<Figures> {
  const { members, faulty, bytes, uplinkMbits } = smoke ? SMOKE : SLOW
  return Site.run({ hosts: members, uplinkMbits }, async (site) => {
    const fleet = await startMembers(site, await planMembers(site, members, options))
    // This starts the threads of the proof system, and leaves the next height to member 1.
    await spread(fleet, at(fleet, 0), KiB)
    const correct = fleet.slice(0, fault === undefined ? members : members - faulty)
    if (fault !== undefined) for (const each of fleet.slice(correct.length)) await each.call('spoilRelay', fault)

    const [before, cpuBeforeMs, fromMs] = [site.uplinkBytes(), await cpuMs(fleet), performance.now()]
    await spread(correct, at(fleet, 1), bytes)
    const seconds = (performance.now() - fromMs) / 1000
    const sent = site.uplinkBytes().map((after, host) => after - at(before, host))
    return {
      [`${name} seconds`]: seconds,
      [`${name} cpu seconds`]: ((await cpuMs(fleet)) - cpuBeforeMs) / 1000,
      [`${name} wire MiB`]: sent.reduce((a, b) => a + b) / MiB,
      [`${name} busiest`]: Math.max(...sent) / bytes
    }
  })
}

export const stark: Row = {
  about: 'time to decide one 8 MiB value at 16 members with uplinks of 20 Mbit/s, in both modes',
  lan: true,
  trials: (plan) => [() => oneValue(plan, 'stark', { mode: 'stark', rule: anyBytes }), () => oneValue(plan, 'dare', {})]
}

export const relays: Row = {
  about: 'the same in the mode dare, while 5 relays are silent, slow or lying',
  lan: true,
  trials: (plan) => RELAY_FAULTS.map((fault) => () => oneValue(plan, fault, {}, fault))
}
