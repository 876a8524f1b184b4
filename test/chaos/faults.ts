import { execFile } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { DARE, type Member, type Status } from './member.js'
import type { Random } from '../lab/random.js'

export interface Injected {
  victims: Member[]
  heal(): void
}

export type Fault = (members: Member[], random: Random) => Injected | Promise<Injected>

const faulty = (members: Member[]): number => Math.max(Math.floor((members.length - 1) / 3), 1)

async function kill(victims: Member[]): Promise<Injected> {
  await Promise.all(victims.map((member) => member.end('SIGKILL')))
  return { victims, heal: () => victims.forEach((member) => member.start()) }
}

const pairs = (victims: Member[], members: Member[]): [Member, Member][] =>
  victims.flatMap((victim) => members.filter((other) => !victims.includes(other)).map((other) => [victim, other]))

function cut(victims: Member[], directions: [Member, Member][]): Injected {
  for (const [from, to] of directions) from.host.block(to.host)
  return { victims, heal: () => directions.forEach(([from, to]) => from.host.unblock(to.host)) }
}

export const FAULTS: Record<string, Fault> = {
  'kill one': (members, random) => kill(random.pick(members, 1)),
  'kill t': (members, random) => kill(random.pick(members, faulty(members))),
  'kill all': (members) => kill(members),
  suspend(members, random) {
    const victims = random.pick(members, 1 + random.below(faulty(members) + 1))
    for (const member of victims) member.signal('SIGSTOP')
    return { victims, heal: () => victims.forEach((member) => member.signal('SIGCONT')) }
  },
  reset(members, random) {
    const victims = random.pick(members, 1 + random.below(members.length - 1))
    for (const [victim, other] of pairs(victims, members)) victim.host.resetConnections(other.host)
    return { victims, heal: () => undefined }
  },
  partition(members, random) {
    const victims = random.pick(members, 1 + random.below(Math.floor(members.length / 2)))
    const outward = pairs(victims, members)
    return cut(victims, [...outward, ...outward.map(([from, to]): [Member, Member] => [to, from])])
  },
  'one-way partition'(members, random) {
    const victims = random.pick(members, 1)
    return cut(victims, pairs(victims, members))
  }
}

/** A member that has forgotten its votes counts as down until it has recovered, so only one at a time is wiped. */
export async function untilNoneRecovers(members: Member[]): Promise<void> {
  for (let tries = 0; tries < 300; tries++) {
    const signal = AbortSignal.timeout(10_000)
    const all = await Promise.all(members.map((member) => member.status(signal).catch(() => undefined)))
    const committee = Math.max(...all.map((status) => status?.committee ?? 0))
    // One that the newest committee leaves out has no vote to wait for.
    const isReady = (status: Status | undefined): boolean =>
      status !== undefined &&
      (status.recovering === undefined ||
        (status.role !== 'member' && status.committee === committee && status.change === undefined))
    if (all.every(isReady)) return
    await sleep(1000)
  }
  throw new Error('a wiped member did not recover')
}

export const WIPE_A_MEMBER = 'wipe a member'

/** For members that run a machine, and prune. */
export const WIPES: Record<string, Fault> = {
  async 'wipe a state'(members, random) {
    const injected = await kill(random.pick(members, 1))
    for (const member of injected.victims) member.remove('state')
    return injected
  },
  async [WIPE_A_MEMBER](members, random) {
    const victims = random.pick(members, 1)
    await untilNoneRecovers(members)
    const injected = await kill(victims)
    for (const member of victims) {
      member.remove('state')
      member.remove('data')
      await promisify(execFile)(process.execPath, [DARE, 'recover', '--home', member.home])
    }
    return injected
  }
}
