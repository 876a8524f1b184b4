import { expect } from 'chai'
import { Flight } from '../src/link/flight.js'
import { Batch, CHUNK_BYTES, FrameType, readUint32 } from '../src/link/frames.js'

const CHUNK = new Uint8Array(CHUNK_BYTES)

/** Sends flat out for 10 s of simulated time through one bottleneck, and reports on the second half. */
function simulate(megabits: number, roundTripMs: number): { used: number; worstQueueMs: number } {
  const bytesPerMs = megabits * 125
  const flight = new Flight()
  const echoes: Array<{ nonce: number; atMs: number }> = []
  let [nowMs, freeAtMs, sentBytes, worstQueueMs] = [0, 0, 0, 0]
  while (nowMs < 10_000) {
    while (flight.admits('large', new Batch())) {
      const batch = new Batch()
      while (flight.admits('large', batch)) batch.add(FrameType.chunk, [CHUNK])
      const unmarkedBytes = batch.bytes
      flight.depart(batch, nowMs)
      freeAtMs = Math.max(freeAtMs, nowMs) + batch.bytes / bytesPerMs
      if (batch.bytes > unmarkedBytes) {
        echoes.push({ nonce: readUint32(batch.encode(), batch.bytes - 4), atMs: freeAtMs + roundTripMs })
      }
      if (nowMs < 5000) continue
      sentBytes += batch.bytes
      worstQueueMs = Math.max(worstQueueMs, freeAtMs - nowMs)
    }
    expect(flight.admits('small', new Batch())).to.equal(true)
    const echo = echoes.shift()
    if (echo === undefined) throw new Error('The window is full, and no echo is owed')
    flight.onEcho(echo.nonce, (nowMs = echo.atMs))
  }
  return { used: sentBytes / (5000 * bytesPerMs), worstQueueMs }
}

describe('bytes in flight', () => {
  for (const [megabits, roundTripMs] of [
    [100, 1],
    [100, 100],
    [100, 20],
    [100, 200],
    [1000, 1],
    [250, 80]
  ] as const) {
    it(`fills ${megabits} Mbit/s at a round trip of ${roundTripMs} ms, with a short queue`, () => {
      const { used, worstQueueMs } = simulate(megabits, roundTripMs)
      expect(used).to.be.above(0.95)
      expect(worstQueueMs).to.be.below(50)
    })
  }

  it('gives up on a peer who draws replies without reading them', () => {
    const flight = new Flight()
    const reply = (): void => {
      for (let i = 0; i < 200; i++) flight.depart(new Batch().add(FrameType.chunk, [CHUNK]), 0)
    }
    expect(reply).to.throw('replies that it does not read')
  })
})
