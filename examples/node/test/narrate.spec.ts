import { expect } from 'chai'
import { narrate } from '../src/run/narrate.js'

describe('a running node', () => {
  it('warns of a slow opening once, points at deltaMs, and keeps repeats for the debug level', () => {
    const consensus = new EventTarget()
    const lines = []
    const stop = narrate(consensus, undefined, (level, _, fields) => lines.push({ level, ...fields }))
    for (const height of [1, 2, 3]) {
      consensus.dispatchEvent(new CustomEvent('slow', { detail: { height, opener: 0, deltaMs: 500 } }))
    }
    stop()
    expect(lines.map(({ level }) => level)).to.deep.equal(['warn', 'debug', 'debug'])
    expect(lines[0]).to.include({ height: 1, opener: 0, deltaMs: 500 })
    expect(lines[0].hint).to.include('deltaMs is too small')
  })
})
