import type { Member } from './member.js'
import type { Random } from '../lab/random.js'

export interface Injected {
  victims: Member[]
  heal(): void
}

type Fault = (members: Member[], random: Random) => Injected | Promise<Injected>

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
