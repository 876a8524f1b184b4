// Gossipsub at its defaults. It cannot send a message of 4 MiB, whatever its settings, so a value travels in pieces.
import { gossipsub } from '@libp2p/gossipsub'
import { identify } from '@libp2p/identify'
import { createHost, dialLower, PATIENT, type Place, until } from './host.js'
import { Arrivals, type Carrier, nextValue } from './values.js'

const TOPIC = 'values'
const PIECE_BYTES = 2 ** 20
/** Gossipsub's default for the least degree of a mesh. */
const MESH_LOW = 4

export async function gossip(place: Place): Promise<Carrier> {
  const host = await createHost(
    place,
    {
      identify: identify(),
      pubsub: gossipsub()
    },
    PATIENT
  )
  const { pubsub } = host.services
  const arrivals = new Arrivals()
  pubsub.addEventListener('message', ({ detail }) => {
    if (detail.type === 'signed') arrivals.from(detail.from.toString()).raise()
  })
  pubsub.subscribe(TOPIC)
  const mesh = new Set<string>()
  pubsub.addEventListener('gossipsub:graft', ({ detail }) => mesh.add(detail.peerId))
  return {
    async link(count) {
      await dialLower(host, place)
      await until(() => pubsub.getSubscribers(TOPIC).length + 1 >= count && mesh.size >= Math.min(count - 1, MESH_LOW))
    },
    async send(bytes) {
      // It keeps each message to answer gossip, so the bytes must not change.
      const value = new Uint8Array(nextValue(bytes))
      const own = arrivals.from(host.peerId.toString())
      for (let offset = 0; offset < bytes; offset += PIECE_BYTES) {
        await pubsub.publish(TOPIC, value.subarray(offset, offset + PIECE_BYTES))
        own.raise()
      }
      return own.value
    },
    reach: (from, mark) => arrivals.from(place.peers[from]?.peerId).reach(mark)
  }
}
