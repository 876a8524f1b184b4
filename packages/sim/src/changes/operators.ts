// The people who run the hosts. They start newcomers, approve plans, restart what has crashed, and switch off what has retired.
import { draftPlan, type Plan, type Wishes } from '@dare-consensus/core'
import { Violation } from '../errors.js'
import { samePlan } from './checks/model.js'
import type { Watch } from './checks/watch.js'
import type { Cluster } from './cluster.js'
import type { Host } from './host.js'

/** Far beyond the longest stall that faulty members can cause, at the longest δ that the log can reach. */
const PATIENCE_DELTAS = 2000 * 256
/** No wait of a run needs as many. */
const MAX_HEIGHTS = 600

export class Operators {
  /** Down, and not to be restarted. */
  readonly asleep = new Set<Host>()
  /** Switched off, since they said that it was safe. */
  readonly dismissed = new Set<Host>()
  /** The plan that they are after. */
  plan: Plan | undefined
  /** Called with each host that is switched off. */
  uponDismissed: (host: Host) => void = () => undefined
  readonly #cluster: Cluster
  readonly #watch: Watch

  constructor(cluster: Cluster, watch: Watch) {
    this.#cluster = cluster
    this.#watch = watch
    const { on, random, parameters, network } = cluster
    const { model } = watch.annals
    network.liveAddress = () =>
      cluster
        .hostsOf(model.current)
        .find(
          ({ correct, replica, seat }) =>
            correct && replica !== undefined && seat.committee.number === model.current.number
        )
    on.crash.push((host) => {
      cluster.after(random.fraction() * random.pick([0.2, 3, 12, 40]) * parameters.deltaMs, () => {
        if (!this.asleep.has(host) && !this.dismissed.has(host)) host.boot()
      })
    })
    on.step.push((host) => {
      if (!host.correct || host.seat.committee.members.some(({ peerId }) => peerId === host.peerId)) return
      if (host.seat.committee.number === 0 || !watch.custody.saysSafe(host) || watch.calls.awaits(host)) return
      if (this.groups.some((group) => cluster.hostsOf(group).includes(host))) return
      this.dismissed.add(host)
      host.crash()
      this.uponDismissed(host)
    })
  }

  /** The current committee, and every list of members that may follow it. */
  get groups(): Pick<Plan, 'members'>[] {
    const { current, adoption, approvals } = this.#watch.annals.model
    const plans = [this.plan, adoption?.plan, ...approvals.values()]
    return [current, ...plans.flatMap((plan) => (plan?.committee === current.number ? plan : []))]
  }

  start(host: Host): void {
    this.asleep.delete(host)
    this.dismissed.delete(host)
    host.boot()
  }

  lull(host: Host): void {
    this.asleep.add(host)
    host.crash()
  }

  draft(wishes: Partial<Wishes>): Plan {
    return draftPlan(this.#cluster.parameters, this.#watch.annals.model.current, {
      add: [],
      remove: [],
      move: [],
      ...wishes
    })
  }

  /** Has each member approve a plan, again and again, until that or another is fixed, or `enough` holds. */
  pursue(plan: Plan, enough: () => boolean = () => false): void {
    const cluster = this.#cluster
    const { annals, calls } = this.#watch
    const { model } = annals
    this.plan = plan
    for (const host of cluster.hostsOf(plan)) if (!this.asleep.has(host)) this.start(host)
    const fixed = (): boolean => model.committees.length > plan.committee + 1
    const asked = new Set<Host>()
    let dueMs = 0
    this.await('the change was fixed', () => {
      if (fixed() || enough()) return true
      if (cluster.nowMs < dueMs) return false
      dueMs = cluster.nowMs + cluster.parameters.deltaMs
      if (this.adopted(plan)) return false
      for (const [member, host] of cluster.hostsOf(model.current).entries()) {
        const standing = model.approvals.get(member)
        if ((standing !== undefined && samePlan(standing, plan)) || calls.awaits(host, 'approval')) continue
        if (host.correct || !asked.has(host)) calls.approve(host, plan)
        asked.add(host)
      }
      return false
    })
  }

  adopted(plan: Plan): boolean {
    const { adoption } = this.#watch.annals.model
    return adoption !== undefined && samePlan(adoption.plan, plan)
  }

  /** Runs until `done` holds, which is asked after every event, and now and then in a cluster that is quiet. */
  await(wanted: string, done: () => boolean): void {
    const cluster = this.#cluster
    const { annals } = this.#watch
    const { deltaMs } = cluster.parameters
    const limit = annals.height + MAX_HEIGHTS
    let { height } = annals
    for (let waited = 0; waited < PATIENCE_DELTAS && height < limit; height = annals.height) {
      const deltas = Math.max(waited / 4, 2)
      if (cluster.run(deltas * deltaMs, done)) return
      waited = annals.height === height && cluster.nowMs > cluster.gstMs ? waited + deltas : 0
    }
    const hosts = cluster.nodes.flatMap((host) => {
      const view = host.replica?.membership
      if (view === undefined) return []
      const notes = [
        view.role,
        `in ${view.committee.number}`,
        `at h${annals.deliveredBy(host)}`,
        view.hindrance,
        host.recovering && 'recovering',
        !host.correct && 'faulty',
        view.role === 'member' && !view.hasShare && 'no share'
      ]
      return `${host.peerId}: ${notes.filter((note) => typeof note === 'string').join(', ')}`
    })
    throw new Violation(
      'termination',
      `The cluster got no further before ${wanted}, with ${annals.model.states.at(-1)}. ${hosts.join('; ')}`
    )
  }
}
