import { expect } from 'chai'
import { bls } from '../src/bls.js'
import type { Membership } from '../src/cluster/cluster.js'
import { memberKeys } from '../src/cluster/share.js'
import { toHex } from '../src/hex.js'

const scalar = (number: number) => new Uint8Array(32).with(31, number)

describe("A member's keys", () => {
  it('work in a committee where a faulty member has steered its share to zero', () => {
    // The polynomial (x − 1)², from x = 0.
    const [secret, ...shares] = [1, 0, 1, 4, 9].map(scalar)
    const membership = { cluster: { groupKey: toHex(bls.signer(secret).publicShare) } } as Membership
    const publicShares = [
      new Uint8Array(48).with(0, 0xc0),
      ...shares.slice(1).map((each) => bls.signer(each).publicShare)
    ]
    const message = new Uint8Array(32)
    const signed = new Map([1, 2, 3].map((member) => [member, bls.signer(shares[member]).sign(message)]))
    expect(memberKeys(membership, publicShares, 3, shares[1]).combine(message, signed)).to.deep.equal({
      signature: bls.signer(secret).sign(message)
    })
  })
})
