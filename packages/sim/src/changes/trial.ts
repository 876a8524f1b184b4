// A random run: some changes in a row under load, with as many troubles as each committee can bear.
import type { Plan, Wishes } from '@dare-consensus/core'
import type { Shape } from '../checkpoints/states.js'
import { Tenant } from '../checkpoints/tenant.js'
import { checkRest } from '../checks/checkpoints.js'
import { Weather } from '../scenarios/weather.js'
import { faultyOf } from './checks/model.js'
import type { Watch } from './checks/watch.js'
import type { Cluster } from './cluster.js'
import type { Host } from './host.js'
import { Operators } from './operators.js'
import { Saboteur, TRICKS } from './saboteur.js'

/** How long operators give a new member that is faulty or down, before they approve a plan without it. */
const GRACE_DELTAS = 40
const LEAST_VALUE_BYTES = 8

export class Trial {
  readonly #cluster: Cluster
  readonly #watch: Watch
  readonly #operators: Operators
  /** The length that the log must reach. From 64 on, hosts have an application, and most of them prune. */
  readonly #heights: number
  readonly #shape: Shape
  readonly #tenants: Tenant<Host>[] = []
  /** Every plan that anyone has been asked to approve. */
  readonly #plans: Plan[] = []
  #busy = true

  constructor(cluster: Cluster, watch: Watch, heights: number) {
    const { random, conditions, network, parameters } = cluster
    this.#cluster = cluster
    this.#watch = watch
    this.#operators = new Operators(cluster, watch)
    this.#heights = heights
    const chunks = heights < 64 ? 0 : random.pick([0, 1, 3, 3])
    this.#shape = { application: chunks > 0 ? 'sim' : undefined, chunks, stride: 1 }
    // A host that keeps everything could not join a cluster in which all others prune.
    const retentions = random.chance(0.15) ? [Infinity] : [1, 1, 1, 10, 1000]
    for (const host of heights < 64 ? [] : cluster.nodes) {
      const habits = { retainHeights: random.pick(retentions), durable: random.chance(0.5) }
      this.#tenants.push(new Tenant(cluster, host, this.#shape, habits))
    }
    network.wired ||= random.chance(0.05)
    if (random.chance(0.2)) {
      new Weather(cluster, false)
    } else {
      const [delayMs, noticeMs] = [
        random.pick([0.05, 0.3, 0.7]) * parameters.deltaMs,
        random.pick([0, parameters.deltaMs, Infinity])
      ]
      conditions.route = (packet) => network.deliver(packet, cluster.nowMs + random.fraction() * delayMs)
      conditions.jobMs = () => (random.fraction() ** 3 * delayMs) / 2
      conditions.noticeMs = () => noticeMs
    }
  }

  /** @param uponDone is called when nothing is left but to fall quiet */
  play(uponDone?: () => void): void {
    const cluster = this.#cluster
    const { random } = cluster
    const { annals } = this.#watch
    const founders = cluster.hostsOf(annals.model.current)
    for (const host of random.sample(founders, cluster.parameters.faulty)) if (random.chance(0.5)) this.#corrupt(host)
    this.#operators.uponDismissed = (host) => random.chance(0.15) && this.#turn(host)
    this.#planTroubles()
    this.#load()
    for (const host of founders) host.boot()
    const changes = random.pick([1, 1, 1, 1, 1, 1, 1, 2, 2, 3])
    for (let change = 1; change <= changes; change++) {
      // In a long run, a change often straddles a checkpoint.
      if (this.#heights >= 64)
        this.#fill(Math.min(64 * change, this.#heights - (this.#heights % 64)) - random.between(-6, 14))
      this.#change()
    }
    this.#fill(this.#heights)
    this.#settle(uponDone)
  }

  #corrupt(host: Host): void {
    const { random } = this.#cluster
    host.conduct = new Saboteur(this.#cluster, this.#watch.annals, host, random.sample(TRICKS, random.between(1, 4)))
  }

  /** Once its share is erased, any number of retired members may be faulty. */
  #turn(host: Host): void {
    if (
      this.#plans.some(
        (plan) => plan.committee >= host.seat.committee.number && this.#cluster.hostsOf(plan).includes(host)
      )
    )
      return
    host.conduct = new Saboteur(this.#cluster, this.#watch.annals, host, ['old-talk', 'belittling', 'bad-charters'])
    this.#operators.dismissed.delete(host)
  }

  /** Whether a host cannot be counted on in a committee, or in one that a plan will make. */
  #impaired(host: Host, adoption: number): boolean {
    return (
      !host.correct ||
      host.recovering ||
      this.#operators.asleep.has(host) ||
      this.#watch.custody.excused(host, { adoption })
    )
  }

  #bears(group: Pick<Plan, 'members'>, adoption: number, victim?: Host): boolean {
    return (
      this.#cluster.hostsOf(group).filter((host) => host === victim || this.#impaired(host, adoption)).length <=
      faultyOf(group)
    )
  }

  /** A committee is needed until the next has decided a height, and a plan that was approved may yet be adopted. */
  #affordable(victim: Host): boolean {
    const { model, height } = this.#watch.annals
    const needed = model.committees.filter(
      ({ number }) => height < (model.committees[number + 1]?.fromHeight ?? Infinity) || !this.#chartered(number + 1)
    )
    const plans = this.#plans.filter((plan) => plan.committee === model.committees.length - 1)
    return (
      needed.every((committee) => this.#bears(committee, committee.adoption, victim)) &&
      plans.every((plan) => this.#bears(plan, model.adoption?.height ?? Infinity, victim))
    )
  }

  /** Whether all the members of a committee that can be counted on have its charter, or a later one. */
  #chartered(number: number): boolean {
    const { committees } = this.#watch.annals.model
    const { adoption = 0, members = [], fromHeight = 0 } = committees[number] ?? {}
    if (number < committees.length - 2) return true
    return this.#cluster
      .hostsOf({ members })
      .every(
        (host) =>
          this.#impaired(host, adoption) ||
          (this.#watch.annals.deliveredBy(host) >= fromHeight && host.replica?.membership.charter !== undefined)
      )
  }

  /** Crashes fall next to the steps of a change. Some cost a store, and some last for a change or more. */
  #planTroubles(): void {
    const cluster = this.#cluster
    const { random, on, parameters } = cluster
    const operators = this.#operators
    let [crashes, mishaps] = [random.pick([0, 1, 2, 4, 8]), random.pick([0, 1, 1, 3])]
    const rate = random.pick([0.01, 0.04, 0.15])
    on.input.push((host, input) => {
      const kind =
        input.type === 'message' ? input.message.kind : input.type === 'result' ? input.result.type : input.type
      const weight = WEIGHTS[kind] ?? 0
      if (
        weight === 0 ||
        !this.#busy ||
        crashes <= 0 ||
        !random.chance((rate * weight) / (this.#heights < 64 || kind !== 'decide' ? 1 : 10))
      )
        return
      crashes--
      host.fuse = random.between(0, 12)
      if (random.chance(0.2)) for (const each of cluster.nodes) each.later(0, () => each.crash())
    })
    this.#watch.annals.onDecided.push(({ certificate }) => {
      if (mishaps === 0 || !random.chance(certificate.header.protocol === true || this.#heights < 64 ? 0.15 : 0.02))
        return
      cluster.after(random.fraction() * 3 * parameters.deltaMs, () => {
        const host = random.pick(cluster.hostsOf(random.pick(operators.groups)))
        if (!this.#busy || mishaps === 0 || !host.correct || host.replica === undefined || !this.#affordable(host))
          return
        mishaps--
        const mishap = random.pick(['sleep', 'wipe', 'wipe', 'wipe with keys'])
        if (mishap === 'sleep') return operators.lull(host)
        if (mishap === 'wipe with keys') host.secrets.clear()
        host.wipe()
      })
    })
  }

  #load(): void {
    const { random, parameters } = this.#cluster
    const rate = random.pick([0, 0.2, 0.5])
    this.#watch.annals.onDecided.push(() => {
      if (!this.#busy || this.#watch.calls.open.size > 6 || !random.chance(rate)) return
      const host = random.pick(this.#cluster.hostsOf(random.pick(this.#operators.groups)))
      host.later(random.fraction() * parameters.deltaMs, () => this.#busy && this.#propose(host))
    })
  }

  #propose(host: Host): void {
    const { maxValueBytes } = host.seat.parameters
    this.#watch.calls.propose(host, this.#cluster.random.pick([LEAST_VALUE_BYTES, maxValueBytes]))
  }

  /** Keeps a few small values pending, until the log is so long. */
  #fill(height: number): void {
    const cluster = this.#cluster
    const { annals, calls } = this.#watch
    let dueMs = 0
    this.#operators.await(`height ${height}`, () => {
      if (annals.height >= height) return true
      if (cluster.nowMs < dueMs) return false
      dueMs = cluster.nowMs + cluster.parameters.deltaMs / 4
      const { current } = annals.model
      const host = cluster.random.pick(cluster.hostsOf(current))
      if (!this.#impaired(host, current.adoption) && !calls.awaits(host)) calls.propose(host, LEAST_VALUE_BYTES)
      return false
    })
  }

  /** @param sound whether to leave out every host that could hold it up */
  #draw(sound: boolean): Plan {
    const cluster = this.#cluster
    const { random, parameters } = cluster
    const members = cluster.hostsOf(this.#watch.annals.model.current)
    const unfit = (host: Host): boolean => !host.correct || this.#operators.asleep.has(host)
    for (;;) {
      const kind = random.pick(['grow', 'grow', 'shrink', 'replace', 'replace', 'replace all', 'renew'])
      const leaving = { shrink: random.between(1, 3), replace: 1, 'replace all': members.length }[kind] ?? 0
      const remove = [
        ...new Set([...random.sample(members, leaving), ...members.filter((host) => sound && unfit(host))])
      ]
      const growth =
        members.length < 4 ? random.pick([1, 4 - members.length, 4 - members.length]) : random.pick([1, 1, 1, 3])
      const joining = { grow: growth, replace: 1, 'replace all': random.pick([1, 2, 4]) }[kind] ?? 0
      // Hosts that have been members come first, so that some are added again.
      const spare = cluster.nodes.filter((host) => !members.includes(host) && !(sound && unfit(host)))
      const add = random.sample(spare.slice(0, joining + 2), joining)
      const size = members.length - remove.length + add.length
      if (size < 1 || size > Math.max(7, parameters.members + 1)) continue
      const wishes: Partial<Wishes> = {
        add: add.map(({ peerId }) => ({ peerId, addresses: [`/memory/${peerId}`] })),
        remove: remove.map(({ peerId }) => peerId),
        ...(random.chance(0.2) && { deltaMs: Math.ceil(random.pick([1, 1.5, 2]) * parameters.deltaMs) }),
        ...(random.chance(0.3) && { window: random.pick([1, 2, 3, 4]) }),
        ...(random.chance(0.2) && { maxValueBytes: random.pick([LEAST_VALUE_BYTES, 300, 16_000]) })
      }
      const plan = this.#operators.draft(wishes)
      if (!this.#bears(plan, Infinity)) continue
      this.#plans.push(plan)
      const [fresh] = add.filter(({ life }) => life === 0)
      if (!sound && fresh !== undefined && random.chance(0.3) && this.#affordable(fresh)) this.#corrupt(fresh)
      return plan
    }
  }

  #change(): void {
    const cluster = this.#cluster
    const { random, parameters } = cluster
    const operators = this.#operators
    const { annals, calls } = this.#watch
    const { model } = annals
    const { number } = model.current
    if (random.chance(0.2)) {
      const rival = this.#draw(false)
      for (const host of cluster.hostsOf(rival)) if (!operators.asleep.has(host)) operators.start(host)
      for (const host of cluster.hostsOf(model.current)) if (random.chance(0.4)) calls.approve(host, rival)
    }
    for (let attempt = 0; model.committees.length === number + 1; attempt++) {
      const plan = this.#draw(attempt > 0)
      const cancelled = attempt === 0 && random.chance(0.15)
      const graceMs = (cancelled ? random.fraction() * 4 : GRACE_DELTAS) * parameters.deltaMs
      const hosts = cluster.hostsOf(plan)
      let dueMs = Infinity
      operators.pursue(plan, () => {
        if (dueMs === Infinity && operators.adopted(plan)) dueMs = cluster.nowMs + graceMs
        return cluster.nowMs > dueMs && (cancelled || hosts.some((host) => !host.correct || operators.asleep.has(host)))
      })
    }
    operators.await('the new committee began', () => model.current.number > number)
    cluster.run(random.pick([0, 0, 3, 20]) * parameters.deltaMs)
    for (const host of operators.asleep) if (random.chance(0.3)) operators.start(host)
  }

  /** Everyone wakes, and must learn where it stands. Then the members go on alone, and fall quiet. */
  #settle(uponDone?: () => void): void {
    const cluster = this.#cluster
    const operators = this.#operators
    const { annals, calls, custody } = this.#watch
    const { model } = annals
    this.#busy = false
    for (const host of cluster.nodes) host.fuse = Infinity
    for (const host of operators.asleep) operators.start(host)
    const sat = new Set(model.committees.flatMap((committee) => cluster.hostsOf(committee)))
    const members = cluster.hostsOf(model.current).filter(({ correct }) => correct)
    const level = (host: Host): boolean =>
      host.replica !== undefined && annals.deliveredBy(host) === annals.height && !host.recovering
    // One that was wiped with its keys cannot know that it has been a member.
    const leavers = [...sat].filter((host) => !members.includes(host))
    const gone = (host: Host): boolean =>
      !host.correct ||
      operators.dismissed.has(host) ||
      (host.seat.committee.number === model.current.number && custody.excused(host, { adoption: 0 }))
    operators.await('every call was answered', () => calls.open.size === 0)
    operators.await('every member was level', () => annals.height >= model.current.fromHeight && members.every(level))
    operators.await('every retired member said that it may stop', () => leavers.every(gone))
    for (const host of cluster.nodes) if (!members.includes(host)) operators.lull(host)
    this.#fill(annals.height + 1)
    uponDone?.()
    operators.await('it came to rest', () => cluster.quiet && members.every(level))
    for (const host of members) custody.checkRest(host)
    checkRest(
      annals,
      this.#shape,
      this.#tenants.filter(({ node }) => members.includes(node))
    )
  }
}

/** How likely a crash is soon after each kind of input. */
const WEIGHTS: Partial<Record<string, number>> = {
  approve: 1,
  dealing: 1,
  receipt: 1,
  secret: 2,
  'sign-receipt': 1,
  'charter-share': 1,
  hello: 0.5,
  decide: 0.3,
  value: 0.3,
  attest: 1,
  chunk: 2
}
