// Sends votes while a large message crosses the same connection: over our links, or over two plain libp2p streams.
import { setTimeout as sleep } from 'node:timers/promises'
import { links } from '@dare-consensus/transport'
import { readValues, writeValue } from './broadcast.js'
import { createHost, dialLower, type Place, until } from './host.js'
import { Mark, nextValue } from './values.js'

const PROTOCOL = '/dare-bench/votes/1.0.0'
const VOTE_BYTES = 200
const VOTE_INTERVAL_MS = 20

export interface Votes {
  link(): Promise<void>
  /** Sends one large message, and votes until `stopVoting`. @returns how many votes */
  transfer(path: 'links' | 'streams', bytes: number): Promise<number>
  stopVoting(): void
  awaitTransfers(count: number): Promise<void>
  /** How long each vote has taken since the last call, once there are `count`. */
  takeWaitsMs(count: number): Promise<number[]>
}

/** All processes of one machine share this clock. */
const nowMs = (): number => Number(process.hrtime.bigint() / 1000n) / 1000

export async function votes(place: Place): Promise<Votes> {
  const other = 1 - place.self
  const transfers = new Mark()
  const waitsMs: number[] = []
  let voting = false
  const take = (message: Uint8Array): void => {
    if (message.length === VOTE_BYTES) waitsMs.push(nowMs() - Buffer.from(message).readDoubleBE())
    else transfers.raise()
  }
  const host = await createHost(place, {
    links: links({ members: place.peers, onMessage: (_, message) => take(message) })
  })
  await host.handle(PROTOCOL, (stream) => readValues(stream, take))

  async function openLane(path: 'links' | 'streams'): Promise<(message: Uint8Array) => void> {
    if (path === 'links') return (message) => void host.services.links.send(other, message)
    const [connection] = host.getConnections()
    if (connection === undefined) throw new Error('The peer is not connected')
    const stream = await connection.newStream(PROTOCOL)
    let written = Promise.resolve()
    return (message) => void (written = written.then(() => writeValue(stream, message)))
  }

  return {
    async link() {
      await dialLower(host, place)
      await host.services.links.drained(other)
    },
    async transfer(path, bytes) {
      const [sendLarge, sendVote] = [await openLane(path), await openLane(path)]
      sendLarge(nextValue(bytes))
      let count = 0
      for (voting = true; voting; count++) {
        const vote = Buffer.alloc(VOTE_BYTES)
        vote.writeDoubleBE(nowMs())
        sendVote(vote)
        await sleep(VOTE_INTERVAL_MS)
      }
      return count
    },
    stopVoting: () => void (voting = false),
    awaitTransfers: (count) => transfers.reach(count),
    async takeWaitsMs(count) {
      await until(() => waitsMs.length >= count)
      return waitsMs.splice(0)
    }
  }
}
