import type { NodeStatus } from '../api/shapes.js'
import { byId, html, show } from './dom.js'

const STAGES = ['approving', 'dealing', 'switching']

/** The panel is there only while a change of members is under way. */
export function showChange({ change, committee }: NodeStatus): void {
  byId('change').hidden = change === undefined
  if (change === undefined) return
  const current = STAGES.indexOf(change.stage)
  const steps = STAGES.map((name, index) => {
    const tone = index < current ? 'good' : index === current ? 'active' : ''
    const count = index === current && name !== 'switching' ? `, ${change.done} of ${change.needed}` : ''
    return html('span', { class: `step ${tone}` }, name + count)
  })
  show('change-of', `from committee ${committee} to ${committee + 1}`)
  show('stages', ...steps)
  show('waits-for', change.waitsFor)
  show('differences', ...change.differences.map((line) => html('li', {}, html('code', {}, line))))
}
