// Changes the members while faults hit them, through the command that operators use. One change is always under way.
// The list of members is altered only between two faults, so that each fault heals what it hurt.
import { execFile } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { LabHost } from '../lab/network.js'
import { Random } from '../lab/random.js'
import { untilNoneRecovers } from './faults.js'
import { DARE, Member, PORT, type Status } from './member.js'
import type { Workload } from './workload.js'

/** A newcomer fetches the whole log, and faults go on meanwhile. */
const PATIENCE_MS = 900_000
const KINDS = ['add', 'remove', 'replace a live one', 'replace a dead one', 'renew'] as const

type Kind = (typeof KINDS)[number]

interface UnderWay {
  kind: Kind
  leaver: Member | undefined
  startedAtMs: number
  ending: AbortController
  /** The last thing that each operator was told. */
  said: Map<number, string>
}

const dare = (args: string[], signal?: AbortSignal): Promise<{ stdout: string }> =>
  promisify(execFile)(process.execPath, [DARE, ...args], { signal })

const statusOf = (member: Member): Promise<Status | undefined> =>
  member.status(AbortSignal.timeout(5000)).catch(() => undefined)

/** What a stopped node's home holds that it should have erased. @param kept the committee whose share it should have */
function staleSecrets({ home, index }: Member, kept?: number): string[] {
  const names = readdirSync(home).includes('keys') ? readdirSync(join(home, 'keys')) : []
  if (readFileSync(join(home, 'key.json'), 'utf8').includes('secret')) names.push('its founding share')
  const stale = names.filter((name) => name !== 'owner.json' && name !== `share-${kept}.json`)
  return stale.map((name) => `member ${index} still has ${name}`)
}

export class Changes {
  readonly done: Record<string, number> = {}
  /** Those that have left. */
  readonly former: Member[] = []
  committee = 0
  readonly #random: Random
  readonly #smallest: number
  readonly #spareHosts: LabHost[] = []
  #hosts: number
  #queue: Kind[] = []
  #underWay: UnderWay | undefined

  /** @param members gains each newcomer once it runs, and loses each member that has left */
  constructor(
    readonly members: Member[],
    readonly load: Workload,
    readonly folder: string,
    seed: number
  ) {
    this.#random = new Random(`changes ${seed}`)
    this.#hosts = this.#smallest = members.length
    for (const member of members) member.peers = this.#peers
  }

  /** A dead member uses up the one fault that a small committee can bear for good. */
  get lacksOne(): boolean {
    return this.#underWay?.kind === 'replace a dead one'
  }

  /** Begins the next change if the last is over, and waits a little, so that faults meet every step of one. */
  async advance(): Promise<void> {
    if (await this.#conclude()) await this.#begin()
    await sleep(this.#random.below(3000))
  }

  async finish(): Promise<void> {
    while (!(await this.#conclude())) await sleep(500)
  }

  /** Once all have stopped. */
  problems(): string[] {
    return this.committee === 0
      ? ['no change came into force']
      : this.members.flatMap((each) => staleSecrets(each, this.committee))
  }

  /** A wiped node knows only the founders, who may all have left. */
  readonly #peers = (): string[] => this.members.map(({ address }) => address)

  #nextKind(): Kind {
    if (this.#queue.length === 0) this.#queue = this.#random.pick([...KINDS], KINDS.length)
    const next = this.#queue.findIndex((kind) => kind !== 'remove' || this.members.length > this.#smallest)
    return this.#queue.splice(next, 1)[0] ?? 'renew'
  }

  async #begin(): Promise<void> {
    const kind = this.#nextKind()
    const leaver = kind === 'add' || kind === 'renew' ? undefined : this.#random.one(this.members)
    const flags = leaver === undefined ? [] : ['--remove', leaver.peerId]
    if (kind === 'replace a dead one' && leaver !== undefined) {
      await untilNoneRecovers(this.members)
      await this.#dismiss(leaver, 'SIGKILL')
    }
    const operators = [...this.members]
    if (kind === 'renew') flags.push('--renew', '--window', `${this.#random.one([2, 4, 8])}`)
    else if (kind !== 'remove') flags.push('--add', (await this.#recruit()).address)
    const underWay = { kind, leaver, startedAtMs: performance.now(), ending: new AbortController(), said: new Map() }
    this.#underWay = underWay
    console.error(`Committee ${this.committee}: ${kind}${leaver === undefined ? '' : ` (${leaver.index})`}`)
    for (const member of operators) void this.#approve(member, [...flags, '--committee', `${this.committee}`], underWay)
  }

  async #approve({ home, index }: Member, flags: string[], { ending: { signal }, said }: UnderWay): Promise<void> {
    while (!signal.aborted) {
      try {
        said.set(index, (await dare(['members', 'change', '--home', home, '--timeout', '60', ...flags], signal)).stdout)
        return
      } catch (error) {
        said.set(index, String(error))
        await sleep(3000)
      }
    }
  }

  async #recruit(): Promise<Member> {
    const index = this.members.length + this.former.length
    const host = this.#spareHosts.shift() ?? (await LabHost.create(this.#hosts++))
    const home = join(this.folder, `node-${index}`)
    const place = ['--address', `/ip4/${host.address}/tcp/${PORT}`, '--api-port', `${PORT + 1}`]
    await dare([
      'join',
      '--cluster',
      join(this.folder, 'cluster.json'),
      '--out',
      home,
      ...place,
      ...this.load.initFlags
    ])
    const member = new Member(index, host, home, this.load.config)
    member.peers = this.#peers
    member.start()
    this.members.push(member)
    this.load.admit?.(member)
    return member
  }

  async #dismiss(member: Member, signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    member.gone = true
    this.members.splice(this.members.indexOf(member), 1)
    this.former.push(member)
    await member.end(signal)
    this.#spareHosts.push(member.host)
    // Each holds the whole log, and a long run has dozens.
    member.remove('data')
  }

  /** @returns whether no change is under way now */
  async #conclude(): Promise<boolean> {
    if (this.#underWay === undefined) return true
    const { kind, leaver, startedAtMs, ending, said } = this.#underWay
    const statuses = await Promise.all(this.members.map(statusOf))
    const isThrough = (member: Member, status: Status | undefined): boolean => {
      if (status?.committee !== this.committee + 1) return false
      if (member !== leaver) return status.role === 'member'
      // One that was wiped may have no record of ever having been a member.
      return status.safeToStop || (member.wipedAtMs > startedAtMs && status.role === 'joining')
    }
    if (!this.members.every((member, at) => isThrough(member, statuses[at]))) {
      const surprise = this.members.flatMap(({ surprises }) => surprises)[0]
      if (surprise !== undefined) throw new Error(surprise)
      if (performance.now() - startedAtMs < PATIENCE_MS) return false
      const states = this.members.map(({ index }, at) => [
        index,
        statuses[at]?.summary,
        statuses[at]?.change,
        said.get(index)
      ])
      throw new Error(`the change "${kind}" of committee ${this.committee} is stuck: ${JSON.stringify(states)}`)
    }
    ending.abort()
    if (leaver?.gone === false) {
      await this.#dismiss(leaver, 'SIGTERM')
      leaver.surprises.push(...staleSecrets(leaver))
    }
    this.committee++
    this.done[kind] = (this.done[kind] ?? 0) + 1
    this.#underWay = undefined
    return true
  }
}
