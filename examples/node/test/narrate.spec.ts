import { expect } from 'chai'
import { diagnose } from '../src/run/diagnose.js'
import { narrate } from '../src/run/narrate.js'

describe('a running node', () => {
  it('warns of a slow transfer once, points at the uplinks, and keeps repeats for the debug level', () => {
    const consensus = new EventTarget()
    const lines = []
    const stop = narrate(consensus, undefined, (level, _, fields) => lines.push({ level, ...fields }))
    for (const height of [1, 2, 3]) {
      consensus.dispatchEvent(new CustomEvent('slow', { detail: { height, opener: 0, deltaMs: 500 } }))
    }
    stop()
    expect(lines.map(({ level }) => level)).to.deep.equal(['warn', 'debug', 'debug'])
    expect(lines[0]).to.include({ height: 1, opener: 0, deltaMs: 500 })
    expect(lines[0].hint).to.include('an uplink is slow')
  })

  it('only warns while it waits for members, and logs other problems as errors', () => {
    const consensus = new EventTarget()
    const levels = []
    const stop = narrate(consensus, undefined, (level) => levels.push(level))
    for (const name of ['NoQuorumError', 'NotServedError', 'DuplicateKeyError']) {
      consensus.dispatchEvent(new CustomEvent('problem', { detail: { name, message: '' } }))
    }
    stop()
    expect(levels).to.deep.equal(['warn', 'warn', 'error'])
  })
})

describe('the diagnosis of a member', () => {
  const link = (member, more = {}) => ({ member, connected: true, addresses: ['/dns/a.test/tcp/1'], ...more })
  const status = { running: true, members: 4, quorum: 3, connected: 4, height: 0, latestHeight: 0 }
  const named = (name, message) => Object.assign(new Error(message), { name })

  it('names a key that runs twice, whether or not its link is up at the moment', () => {
    for (const connected of [true, false]) {
      const links = [link(1), link(2), link(3, { connected, runsTwice: { addresses: [] } })]
      const { state, summary } = diagnose({ ...status, connected: connected ? 4 : 3, links })
      expect(state).to.equal('degraded')
      expect(summary).to.include('the key of member 3 runs twice')
    }
  })

  it('stays stalled when the lack of a quorum lasts', () => {
    const links = [1, 2, 3].map((member) => link(member, { connected: false }))
    const problem = named('NoQuorumError', 'Nothing can be decided')
    expect(diagnose({ ...status, connected: 1, links, problem }).state).to.equal('stalled')
  })
})
