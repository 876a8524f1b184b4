import type { Dare, DareComponents } from './api.js'

/** One gauge with a label for each figure, read from `status` when the host collects its metrics. */
export function registerMetrics(host: DareComponents, service: Dare): void {
  host.metrics?.registerMetricGroup('libp2p_dare_status', {
    label: 'figure',
    help: 'The state of the consensus service',
    calculate() {
      const status = service.status()
      return {
        height: status.height,
        latest_height: status.latestHeight,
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
