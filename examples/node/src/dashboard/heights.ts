import type { NodeStatus } from '../api/shapes.js'
import { html, show } from './dom.js'

const PHASES = ['dispersal', 'agreement', 'retrieval']
const ROWS = 6

const line = (height: number, ...steps: HTMLElement[]): HTMLElement =>
  html('li', {}, html('strong', {}, String(height)), ...steps)

const whole = (height: number, tone: string, text: string): HTMLElement =>
  line(height, html('span', { class: `step whole ${tone}` }, text))

function underWay({ height, phase, view }: NodeStatus['phases'][number]): HTMLElement {
  const current = PHASES.indexOf(phase)
  const steps = PHASES.map((name, index) => {
    const tone = index < current ? 'good' : index === current ? 'active' : ''
    const detail = index === current && view > 0 && name !== 'retrieval' ? `, view ${view}` : ''
    return html('span', { class: `step ${tone}` }, name + detail)
  })
  return line(height, ...steps)
}

/** The newest is on top: those under way, and then those that are done. */
export function showHeights({ phases, height, member }: NodeStatus): void {
  const rows = phases.toSorted((a, b) => b.height - a.height).map(underWay)
  if (rows.length === 0) rows.push(whole(height + 1, '', 'waiting for a value'))
  for (let done = height; done > 0 && rows.length < ROWS; done--)
    rows.push(whole(done, 'good', member === null ? 'copied' : 'decided'))
  show('heights', ...rows)
}
