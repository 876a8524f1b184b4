import { expect } from 'chai'
import { createBls } from '../src/bls/bls.js'
import { handOver } from '../src/bls/handover.js'
import { plainBackend } from '../src/bls/plain.js'
import { type Bls, InvalidKeyError, loadBls, loadBlsSync } from '../src/index.js'
import { oddKeys, oddSignatures, unreduced } from './odd-points.js'
import { seededRandom } from './seeded.js'

const message = seededRandom(0)(32)
const plain = createBls(plainBackend())

describe('BLS with no await', () => {
  let native: Bls
  let keys
  let shares: Map<number, Uint8Array>

  before(async () => {
    native = await loadBls({ backend: 'native' })
    // Only about one coordinate in four is small enough to have a second, unreduced encoding.
    do {
      keys = { ...native.deal({ members: 3, threshold: 3 }), threshold: 3 }
      shares = new Map(keys.secretShares.map((secret, member) => [member, native.signer(secret).sign(message)]))
    } while (unreduced(keys.publicShares[0], 0) === undefined || unreduced(shares.get(0), 0) === undefined)
  })

  it('takes native blst where it is', () => {
    expect(loadBlsSync().backend).to.equal('native')
  })

  it('makes the same bytes in plain JavaScript as blst does', () => {
    const signer = plain.signer(keys.secretShares[0])
    expect([signer.publicShare, signer.sign(message)]).to.deep.equal([keys.publicShares[0], shares.get(0)])
    expect(plain.group(keys).combine(message, shares))
      .to.deep.equal(native.group(keys).combine(message, shares))
      .and.have.property('signature')
    expect(() => native.group({ ...plain.deal({ members: 7, threshold: 5 }), threshold: 5 })).to.not.throw()
  })

  it('refuses in plain JavaScript every odd point that blst refuses', () => {
    const [key, share] = [keys.publicShares[0], shares.get(0)]
    expect(plain.verify(key, message, share)).to.be.true
    expect(plain.verify(key, message, shares.get(1))).to.be.false
    for (const [name, odd] of oddSignatures(share)) expect(plain.verify(key, message, odd), name).to.be.false
    for (const [name, odd] of oddKeys(key)) {
      expect(() => plain.group({ ...keys, groupKey: odd }), name).to.throw(InvalidKeyError, /group key is not/)
    }
  })

  it('moves the signers and groups that it has made to the back end that loads later', async () => {
    const opened = []
    const spy = (name) => (keys) => (opened.push(name), native[name](keys))
    const later = Promise.resolve({ ...native, signer: spy('signer'), group: spy('group') })
    const bls = handOver(plain, later)
    const secret = keys.secretShares[0].slice()
    const [signer, group] = [bls.signer(secret), bls.group(keys)]
    secret.fill(0)
    expect([bls.backend, signer.sign(message), opened]).to.deep.equal(['portable', shares.get(0), []])
    await later
    for (let round = 0; round < 2; round++) expect(group.verifyShare(0, message, signer.sign(message))).to.be.true
    expect([bls.backend, opened]).to.deep.equal(['native', ['signer', 'group']])
  })

  it('serves on if nothing loads later', async () => {
    const bls = handOver(plain, Promise.reject(new Error('No WebAssembly')))
    await new Promise(setImmediate)
    expect(bls.verify(keys.publicShares[0], message, shares.get(0))).to.be.true
  })
})
