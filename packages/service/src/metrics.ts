import type { Dare, DareComponents } from './api.js'

const NAME = 'libp2p_dare_status'

/** A second group of one name would hide the first. */
const hostsWithName = new WeakSet<object>()

/** One gauge with a label for each figure, read from `status` when the host collects its metrics. */
export function registerMetrics({ metrics }: DareComponents, service: Dare): void {
  if (metrics === undefined) return
  const name = hostsWithName.has(metrics) ? `${NAME}_${service.status().clusterId.slice(0, 8)}` : NAME
  hostsWithName.add(metrics)
  metrics.registerMetricGroup(name, {
    label: 'figure',
    help: 'The state of the consensus service',
    calculate() {
      const status = service.status()
      return {
        height: status.height,
        latest_height: status.latestHeight,
        first_height: status.firstHeight,
        checkpoint_height: status.checkpoint?.height ?? 0,
        checkpoint_bytes: status.checkpoint?.bytes ?? 0,
        committee: status.committee,
        connected_members: status.connected,
        pending_proposals: status.pendingProposals,
        pending_bytes: status.pendingBytes,
        sent_bytes: status.bytesSent,
        received_bytes: status.bytesReceived,
        repair_bytes: status.repairBytes,
        decided_bytes: status.decidedBytes,
        healthy: Number(status.running && status.problem === undefined)
      }
    }
  })
}
