import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { messageOf, verify } from './0.1.0/verifier.mjs'
import { FROZEN } from './frozen.js'
import { fixtureOf, keysOf } from './stores/fixture.js'

describe('the verifier of 0.1.0', () => {
  it('imports nothing of the project', () => {
    const source = readFileSync(join(FROZEN, 'verifier.mjs'), 'utf8')
    const imports = [...source.matchAll(/\b(?:from|import|require)\s*\(?['"](.+?)['"]/g)].map(([, name]) => name)
    expect(imports).to.deep.equal(['node:crypto', '@noble/curves/bls12-381.js'])
  })

  for (const [mode, otherMode] of [
    ['dare', 'stark'],
    ['stark', 'dare']
  ]) {
    const { cluster } = keysOf(mode)
    const [certificate, second] = fixtureOf(mode, 'offered').log
    const value = Buffer.from('The first value of member 0.\n')

    /** A forger would also work out the message anew, which leaves the signature as the only thing that is wrong. */
    function expectRefused(forged, file = cluster, bytes = value) {
      expect(() => verify(file, forged, bytes)).to.throw('Not a valid certificate')
      const message = messageOf(file, forged, bytes).toString('hex')
      expect(() => verify(file, { ...forged, message }, bytes)).to.throw('a wrong signature')
    }

    it(`${mode}: accepts a certificate of the release, and no change to it or to its value`, () => {
      verify(cluster, certificate, value)
      const changes = [{ height: 2 }, { proposer: 1 }, { opened: false }, { view: certificate.view + 1 }]
      for (const change of changes) expectRefused({ ...certificate, ...change })
      const other = Buffer.from('The first value of member 1.\n')
      expectRefused({ ...certificate, sha256: second.sha256 }, cluster, other)
      expect(() => verify(cluster, certificate, other)).to.throw('another value')
      expect(() => verify(cluster, { ...certificate, length: 1 }, value)).to.throw('another value')
      expect(() => verify(cluster, { ...certificate, version: 2 }, value)).to.throw('an unknown version')
      expect(() => verify(cluster, { ...certificate, committee: 1 }, value)).to.throw('other fields')
    })

    it(`${mode}: refuses another signature, and another cluster`, () => {
      const [infinity, rubbish] = ['c0'.padEnd(192, '0'), 'f'.repeat(192)]
      for (const signature of [second.signature, infinity, rubbish]) expectRefused({ ...certificate, signature })
      expectRefused({ ...certificate, signature: infinity }, { ...cluster, groupKey: infinity.slice(0, 96) })
      const settings = { ...cluster.settings, deltaMs: 101 }
      for (const change of [
        { epoch: 1 },
        { mode: otherMode },
        { settings },
        { groupKey: keysOf(otherMode).cluster.groupKey }
      ]) {
        expectRefused(certificate, { ...cluster, ...change })
      }
    })
  }
})
