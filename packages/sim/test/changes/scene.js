// A cluster whose members change, for directed scenes. It uses the builds, so that a worker can plant a bug in core.
import { watch } from '../../dist/changes/checks/watch.js'
import { Cluster } from '../../dist/changes/cluster.js'
import { Operators } from '../../dist/changes/operators.js'
import { Tenant } from '../../dist/checkpoints/tenant.js'
import { PROTOCOLS } from '../../dist/protocols/table.js'

export const DELTA_MS = 10
export const SHAPE = { application: 'sim', chunks: 2, stride: 1 }

/** Every message takes δ/2, unless `lost` picks it. With `prunes`, each host has an application and keeps one height. */
export function stage({ protocol = 'dare', bls, prunes = false, faulty = [], ...settings } = {}) {
  const cluster = new Cluster({
    protocol: PROTOCOLS[protocol],
    settings: { members: 4, window: 2, deltaMs: DELTA_MS, maxValueBytes: 64, ...settings },
    seed: 1,
    bls
  })
  const checks = watch(cluster)
  const { annals, calls } = checks
  const { model } = annals
  const operators = new Operators(cluster, checks)
  const hosts = cluster.nodes
  const tenants = prunes
    ? hosts.map((host) => new Tenant(cluster, host, SHAPE, { retainHeights: 1, durable: true }))
    : []
  const { route } = cluster.conditions
  let lost = () => false
  let kept = []
  cluster.conditions.route = (packet) =>
    lost(packet.message, packet.from, packet.to) ? kept.push(packet) : route(packet)
  // These say what their participants say, and whatever a scene adds.
  for (const host of faulty.map((member) => hosts[member])) {
    host.conduct = { send: (to, message) => cluster.network.send(host, to, message) }
  }
  for (const host of cluster.hostsOf(model.current)) host.boot()

  const scene = {
    ...checks,
    cluster,
    model,
    operators,
    hosts,
    tenants,
    wait: (deltas) => cluster.run(deltas * DELTA_MS),
    until: (done) => operators.await(String(done), done),
    /** Loses these messages from now on. The senders of those that were lost before are told. */
    lose(which = () => false) {
      lost = which
      for (const packet of kept) cluster.network.lose(packet, cluster.nowMs)
      kept = []
    },
    plan: ({ add = [], remove = [], ...terms } = {}) =>
      operators.draft({
        add: add.map(({ peerId }) => ({ peerId, addresses: [] })),
        remove: remove.map(({ peerId }) => peerId),
        ...terms
      }),
    approve(plan, ...approvers) {
      for (const host of approvers) calls.approve(host, plan)
      scene.until(() => calls.open.size === 0)
    },
    /** Until the new committee has decided a height. */
    change(wishes) {
      const plan = scene.plan(wishes)
      operators.pursue(plan)
      scene.until(() => model.current.number > plan.committee && annals.height >= model.current.fromHeight)
    },
    /** Has one member's values decided, one at a time, until the log is so long. */
    fill(host, height, length = 8) {
      while (annals.height < height) {
        calls.propose(host, length)
        scene.until(() => !calls.awaits(host))
      }
    },
    level: (...some) => scene.until(() => some.every((host) => annals.deliveredBy(host) === annals.height))
  }
  return scene
}
