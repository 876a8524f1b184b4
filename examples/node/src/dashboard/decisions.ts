import type { LogEntry, NodeStatus } from '../api/shapes.js'
import { formatSize } from '../output.js'
import { byId, html } from './dom.js'
import { lines } from './node.js'
import { prove } from './proof.js'

const ROWS = 8

function row({ height, proposer, peerId, bytes, sha256 }: LogEntry): HTMLElement {
  const button = html('button', {}, 'Verify')
  button.addEventListener('click', () => void prove(height))
  const digest = html('code', { title: sha256 }, `${sha256.slice(0, 24)}…`)
  const member = html('span', { title: peerId ?? '' }, `member ${proposer}`)
  const cells = [String(height), member, formatSize(bytes), digest, button]
  return html('tr', { 'data-height': height }, ...cells.map((cell) => html('td', {}, cell)))
}

/** The table of recent decisions. It asks as the height moves, since a browser has few connections to spend on streams. */
export class Decisions {
  #listed = 0
  #busy = false
  #clusterId = ''

  update(status: NodeStatus): void {
    if (this.#busy) return
    if (status.clusterId !== this.#clusterId) {
      this.#clusterId = status.clusterId
      this.#listed = 0
      byId('decisions').replaceChildren()
    }
    if (status.height <= this.#listed) return
    this.#busy = true
    // After a failure, the next status asks again.
    void this.#list(status)
      .catch(() => undefined)
      .finally(() => setTimeout(() => (this.#busy = false), 200))
  }

  async #list({ height, firstHeight, members }: NodeStatus): Promise<void> {
    // Members take turns, so each value may follow an empty height from every other member.
    const from = Math.max(firstHeight, this.#listed + 1, height - Math.max(64, ROWS * members))
    const table = byId('decisions')
    for await (const entry of lines<LogEntry>(`log?from=${from}&to=${height}`)) {
      this.#listed = entry.height
      table.prepend(row(entry))
      table.children[ROWS]?.remove()
      byId('no-decisions').hidden = true
    }
    this.#listed = height
  }
}
