import { expect } from 'chai'
import { Buffers } from '../src/link/buffers.js'

const BYTES = 100_000

describe('the buffers of a link', () => {
  it('lends one again only once the peer has read all of it', () => {
    const buffers = new Buffers()
    const first = buffers.lend(BYTES, BYTES)
    buffers.reclaim(BYTES - 1)
    const second = buffers.lend(BYTES, 2 * BYTES)
    buffers.reclaim(BYTES)
    const [third, fourth] = [3, 4].map((count) => buffers.lend(BYTES - 9, count * BYTES))
    expect(third.buffer === first.buffer).to.equal(true)
    expect(third).to.have.length(BYTES - 9)
    expect(new Set([second, third, fourth].map(({ buffer }) => buffer)).size).to.equal(3)
  })

  it('keeps no more than were in flight at once, whatever their sizes', () => {
    const buffers = new Buffers()
    const lend = (times: number) => {
      const { buffer } = buffers.lend(times * BYTES, 0)
      buffers.reclaim(0)
      return buffer
    }
    const [first, again, , later] = [1, 1, 2, 1].map(lend)
    expect([first === again, first === later]).to.deep.equal([true, false])
  })
})
