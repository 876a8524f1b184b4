import type { NodeStatus } from '../api/shapes.js'
import { formatSize } from '../output.js'
import { html, quiet, show, svg } from './dom.js'

const CHART_SECONDS = 60
export const AVERAGE_SECONDS = 10

/** What was decided in each second of the node's own clock, while this page was watching. */
export class Throughput {
  readonly #seconds = new Map<number, number>()
  #last: NodeStatus | undefined

  /** Draws the chart, and returns the recent average in bytes a second. */
  update(status: NodeStatus): number {
    const now = Math.floor(status.uptimeMs / 1000)
    const sinceMs = status.uptimeMs - (this.#last?.uptimeMs ?? Infinity)
    // What was decided during a gap belongs to no one second.
    if (this.#last === undefined || sinceMs < 0 || sinceMs > 1000 * AVERAGE_SECONDS) this.#seconds.clear()
    else this.#seconds.set(now, (this.#seconds.get(now) ?? 0) + status.decidedBytes - this.#last.decidedBytes)
    this.#last = status
    for (const second of this.#seconds.keys()) if (second <= now - CHART_SECONDS) this.#seconds.delete(second)

    const peak = Math.max(0, ...this.#seconds.values())
    const bars = [...this.#seconds].map(([second, bytes]) => {
      const height = bytes === 0 ? 0 : Math.max(2, (100 * bytes) / peak)
      return svg('rect', { x: 591 - 10 * (now - second), y: 100 - height, width: 8, height })
    })
    show('chart', ...bars)
    show('peak', `peak ${formatSize(peak)}/s`)
    const recent = [...this.#seconds].filter(([second]) => second > now - AVERAGE_SECONDS)
    return recent.reduce((sum, [, bytes]) => sum + bytes, 0) / AVERAGE_SECONDS
  }
}

/**
 * No ratio is shown, since one member's says little: it is large for a small value, and for a member that proposes or
 * passes on more than its share. For the same reason, only what a member receives has a floor.
 */
export function showTraffic(status: NodeStatus): void {
  const { members, bytesSent, bytesReceived, proposedBytes, floorReceivedBytes } = status
  const most = Math.max(1, bytesSent, bytesReceived)
  const part = (name: string, bytes: number): SVGElement =>
    svg('rect', { class: name, width: `${(100 * bytes) / most}%`, height: '100%' })
  const bar = (label: string, bytes: number, note: string, floor = bytes): Element[] => [
    html('p', {}, html('span', {}, `${label} `, html('strong', {}, formatSize(bytes))), quiet(note, 'span')),
    svg('svg', { class: 'bar' }, part('total', bytes), part('floor', Math.min(bytes, floor)))
  ]
  show(
    'traffic',
    ...bar('Sent', bytesSent, `proposed ${formatSize(proposedBytes)} to a cluster of ${members}`),
    ...bar('Received', bytesReceived, `floor ${formatSize(floorReceivedBytes)}, one copy of theirs`, floorReceivedBytes)
  )
}
