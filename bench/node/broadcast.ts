// The limit: each value goes to every peer over a plain libp2p stream. Nothing is hashed, signed, stored or agreed.
import { once } from 'node:events'
import type { Stream } from '@libp2p/interface'
import { createHost, dialLower, PATIENT, type Place, until } from './host.js'
import { Arrivals, type Carrier, nextValue } from './values.js'

const PROTOCOL = '/dare-bench/broadcast/1.0.0'
const LENGTH_BYTES = 4
/** libp2p's streams slow down when they are handed many megabytes at once. */
const WRITE_BYTES = 256 * 1024

/** Puts each value together in one buffer, as any application would need it. */
export function readValues(stream: Stream, onValue: (value: Uint8Array) => void): void {
  const length = Buffer.alloc(LENGTH_BYTES)
  let target = length
  let filled = 0
  stream.addEventListener('message', ({ data }) => {
    for (let rest of data instanceof Uint8Array ? [data] : data) {
      while (rest.length > 0) {
        const piece = rest.subarray(0, target.length - filled)
        target.set(piece, filled)
        rest = rest.subarray(piece.length)
        filled += piece.length
        if (filled < target.length) continue
        if (target !== length) onValue(target)
        target = target === length ? Buffer.allocUnsafeSlow(length.readUInt32BE()) : length
        filled = 0
      }
    }
  })
}

export async function writeValue(stream: Stream, value: Uint8Array): Promise<void> {
  const length = Buffer.alloc(LENGTH_BYTES)
  length.writeUInt32BE(value.length)
  stream.send(length)
  for (let offset = 0; offset < value.length; offset += WRITE_BYTES) {
    while (stream.writableNeedsDrain) await once(stream, 'drain')
    stream.send(value.subarray(offset, offset + WRITE_BYTES))
  }
}

/** Gives what is done with each value of one sender, in their order, before it counts as held. */
type Keeper = (sender: string) => Promise<(value: Uint8Array) => Promise<void>>

export async function broadcast(place: Place, keeper?: Keeper): Promise<Carrier> {
  const host = await createHost(place, {}, PATIENT)
  const arrivals = new Arrivals()
  let outlets: { stream: Stream; written: Promise<void> }[] = []
  let sent = 0
  const takerFor = (sender: string): ((value: Uint8Array) => void) => {
    const mark = arrivals.from(sender)
    let kept = keeper?.(sender)
    return (value) => {
      if (kept === undefined) return mark.raise()
      kept = kept.then(async (keep) => {
        await keep(value)
        mark.raise()
        return keep
      })
    }
  }
  const takeOwn = takerFor(host.peerId.toString())
  await host.handle(PROTOCOL, (stream, { remotePeer }) => readValues(stream, takerFor(remotePeer.toString())))
  return {
    async link(count) {
      await dialLower(host, place)
      await until(() => host.getPeers().length + 1 >= count)
      const streams = await Promise.all(host.getPeers().map((peer) => host.dialProtocol(peer, PROTOCOL)))
      outlets = streams.map((stream) => ({ stream, written: Promise.resolve() }))
    },
    send(bytes) {
      const value = nextValue(bytes)
      for (const outlet of outlets) outlet.written = outlet.written.then(() => writeValue(outlet.stream, value))
      takeOwn(value)
      return Promise.resolve(++sent)
    },
    reach: (from, mark) => arrivals.from(place.peers[from]?.peerId).reach(mark)
  }
}
