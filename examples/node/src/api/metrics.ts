import type { Dare } from '@dare-consensus/service'
import { collectDefaultMetrics, Counter, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client'
import type { Monitor } from '../run/monitor.js'
import type { NodeStatus } from './shapes.js'

type Figure = { [Name in keyof NodeStatus]-?: NodeStatus[Name] extends number ? Name : never }[keyof NodeStatus]

const GAUGES: [name: string, figure: Figure, help: string][] = [
  ['dare_height', 'height', 'The last height that is delivered and durable'],
  ['dare_latest_height', 'latestHeight', 'The highest height known to be decided'],
  ['dare_first_height', 'firstHeight', 'The lowest height that is kept'],
  ['dare_committee', 'committee', 'The number of the newest committee'],
  ['dare_members', 'members', 'Members in that committee'],
  ['dare_quorum', 'quorum', 'Members that it takes to decide'],
  ['dare_connected_members', 'connected', 'Members that are connected, this one included'],
  ['dare_pending_proposals', 'pendingProposals', 'Proposals that wait here to be decided'],
  ['dare_pending_bytes', 'pendingBytes', 'The size of the proposals that wait here']
]

const COUNTERS: typeof GAUGES = [
  ['dare_decided_values_total', 'decidedValues', 'Values delivered'],
  ['dare_decided_bytes_total', 'decidedBytes', 'The size of the values delivered'],
  ['dare_sent_bytes_total', 'bytesSent', 'Sent to other members'],
  ['dare_received_bytes_total', 'bytesReceived', 'Received from other members'],
  ['dare_repair_bytes_total', 'repairBytes', 'Sent as catch-up, or sent again'],
  ['dare_floor_sent_bytes_total', 'floorSentBytes', 'An even share of the least that the cluster could send']
]

const GC_KINDS = ['major', 'minor', 'incremental', 'weakcb']

export function createMetrics(consensus: Dare, monitor: Monitor): { registry: Registry; proposalSeconds: Histogram } {
  const registry = new Registry()
  const registers = [registry]
  collectDefaultMetrics({ register: registry })
  for (const [name, figure, help] of COUNTERS) {
    const collect = (): void => {
      counter.reset()
      counter.inc(monitor.status()[figure])
    }
    const counter = new Counter({ name, help, registers, collect })
  }
  const gauge = (name: string, help: string, read: (status: NodeStatus) => number | undefined): void => {
    const made: Gauge = new Gauge({ name, help, registers, collect: () => made.set(read(monitor.status()) ?? 0) })
  }
  for (const [name, figure, help] of GAUGES) gauge(name, help, (status) => status[figure])
  gauge('dare_checkpoint_height', 'The latest certified checkpoint here', (status) => status.checkpoint?.height)
  if (monitor.status().machine !== undefined) {
    gauge('dare_applied_height', 'The last height that the machine has applied', (status) => status.machine?.height)
  }
  const labelNames = ['member']
  const links: Gauge = new Gauge({
    name: 'dare_link_up',
    help: 'Whether the link to a member is up',
    labelNames,
    registers,
    collect() {
      links.reset()
      for (const { member, connected } of monitor.status().links) links.set({ member }, Number(connected))
    }
  })
  // A series that first appears at 1 shows no increase, so each is there from the start.
  const perMember = (name: string, help: string): Counter => {
    const counter = new Counter({ name, help, labelNames, registers })
    const open = (): void => consensus.committee().members.forEach((_, member) => counter.inc({ member }, 0))
    open()
    consensus.addEventListener('committee', open)
    return counter
  }
  const faults = perMember('dare_faults_total', 'Reports of a faulty message')
  consensus.addEventListener('fault', ({ detail }) => faults.inc({ member: detail.member }))
  const timeouts = perMember('dare_timeouts_total', 'Openers given up on')
  consensus.addEventListener('timeout', ({ detail }) => timeouts.inc({ member: detail.opener }))
  const slow = perMember('dare_slow_total', 'Transfers that outlasted 8δ, by the opener that let them start')
  consensus.addEventListener('slow', ({ detail }) => slow.inc({ member: detail.opener }))
  const collections = registry.getSingleMetric('nodejs_gc_duration_seconds')
  if (collections instanceof Histogram) for (const kind of GC_KINDS) collections.zero({ kind })
  const proposalSeconds = new Histogram({
    name: 'dare_proposal_duration_seconds',
    help: 'From a proposal over HTTP to its durable decision',
    buckets: exponentialBuckets(0.01, 2, 14),
    registers
  })
  return { registry, proposalSeconds }
}
