import { createHash } from 'node:crypto'
import { expect } from 'chai'
import * as node from '../src/platform/node.js'
import * as portable from '../src/platform/portable.js'
import { bytesOf, MiB } from '../../transport/test/support.js'

describe('the hash of a large value', () => {
  for (const [name, { hashLarge }] of Object.entries({ node, portable })) {
    it(`is SHA-256 at any length, and of shared memory too, in the ${name} build`, async () => {
      const whole = bytesOf(4 * MiB + 2)
      const shared = new Uint8Array(new SharedArrayBuffer(100_000)).fill(7)
      for (const bytes of [shared, ...[2 * MiB, 2 * MiB + 1, 4 * MiB + 1].map((end) => whole.subarray(1, end + 1))]) {
        expect(await hashLarge(bytes)).to.deep.equal(new Uint8Array(createHash('sha256').update(bytes).digest()))
      }
    })
  }
})
