import type { LinkReport, NodeStatus } from '../api/shapes.js'
import { formatSize } from '../output.js'
import { html, quiet, show, svg } from './dom.js'

const RING_RADIUS = 78
const OUTSIDERS = { observer: 'obs', joining: 'new', retired: 'old', member: '' }

const toneOf = (link: LinkReport | undefined): string =>
  link === undefined ? 'active' : link.runsTwice === undefined && link.connected ? 'good' : 'bad'

/** A node knows only its own links, so it stands in the middle. */
function showRing({ member, role, links }: NodeStatus): void {
  const radius = Math.min(17, (2.4 * RING_RADIUS) / links.length)
  const disc = (label: string, tone: string, x: number, y: number, r: number): SVGElement =>
    svg(
      'g',
      { class: tone },
      svg('circle', { cx: x, cy: y, r }),
      svg('text', { x, y, 'font-size': (/\d/.test(label) ? 0.85 : 0.6) * r }, r > 6 ? label : '')
    )
  // Three spokes reach further up than down.
  const middle = links.length === 3 ? RING_RADIUS / 4 : 0
  const spokes = links.flatMap((link, index) => {
    const angle = (2 * Math.PI * index) / links.length
    const [x, y] = [RING_RADIUS * Math.sin(angle), middle - RING_RADIUS * Math.cos(angle)]
    return [
      svg('line', { class: toneOf(link), y1: middle, x2: x, y2: y }),
      disc(String(link.member), toneOf(link), x, y, radius)
    ]
  })
  show('ring', ...spokes, disc(member === null ? OUTSIDERS[role] : String(member), toneOf(undefined), 0, middle, 21))
}

function item(member: number, status: NodeStatus): HTMLElement {
  const link = status.links.find((each) => each.member === member)
  let detail = status.peerId
  if (status.role === 'observer') detail = link?.peerId ?? ''
  else if (link?.runsTwice !== undefined) detail = `at ${link.runsTwice.addresses.join(' and ')}`
  else if (link?.connected === true)
    detail = `sent ${formatSize(link.bytesSent)} · received ${formatSize(link.bytesReceived)}`
  else if (link !== undefined) detail = link.error ?? 'Not reached yet'
  const name = html('p', {}, html('strong', {}, `Member ${member} `), quiet(link?.addresses[0] ?? '', 'code'))
  const state = link === undefined ? 'this node' : link.runsTwice ? 'runs twice' : link.connected ? 'up' : 'down'
  return html(
    'li',
    { 'data-member': member, title: link?.error ?? link?.peerId ?? status.peerId },
    html('div', {}, name, quiet(detail)),
    html('span', { class: `pill ${toneOf(link)}` }, state)
  )
}

export function showMembers(status: NodeStatus): void {
  showRing(status)
  show('members', ...Array.from({ length: status.members }, (_, member) => item(member, status)))
}
