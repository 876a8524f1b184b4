// A stand-in for the network: real sessions around one queue, whose messages a test can change, drop or add to.
import { keyGeneration } from '@dare-consensus/crypto'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { randomBytes } from 'node:crypto'
import { absences } from '../src/ceremony/absence.js'
import { decode, encode, fromHex } from '../src/ceremony/messages.js'
import { Notary } from '../src/ceremony/notary.js'
import { Session } from '../src/ceremony/session.js'
import { ceremonyId } from '../src/ceremony/terms.js'

export async function table(n = 4) {
  const keys = await Promise.all(Array.from({ length: n }, () => generateKeyPair('Ed25519')))
  const seeds = keys.map(() => randomBytes(32))
  const terms = { members: keys.map((key) => peerIdFromPrivateKey(key).toString()), settings: [] }
  const ceremony = ceremonyId(terms)
  const sessions: Session[] = []
  const kept = new Map()
  const queue = []

  /** Starts or restarts a member, and brings up its links. */
  async function start(self: number, changes = {}) {
    sessions[self] = await Session.start({
      terms,
      self,
      privateKey: keys[self],
      seed: seeds[self],
      send: (to, bytes) => void queue.push({ from: self, to, bytes }),
      keep: async (generated) => void kept.set(self, generated),
      ...changes
    })
    await sessions[self].advance()
    sessions.forEach((session, other) => {
      if (other === self) return
      session.ready(self)
      sessions[self].ready(other)
    })
  }

  /** `meddle` returns the message to deliver instead, or null to lose it. */
  async function settle(meddle: (message, from: number, to: number) => unknown = (message) => message, pick = () => 0) {
    while (queue.length > 0) {
      const [{ from, to, bytes }] = queue.splice(pick() % queue.length, 1)
      const message = await meddle(decode(bytes), from, to)
      if (message !== null) await sessions[to]?.receive(from, message instanceof Uint8Array ? message : encode(message))
    }
  }

  /** A dealing that `dealer` really signed, after any change. */
  async function signed(dealer, to, { change = (dealing) => dealing, seed = seeds[dealer], id = ceremony } = {}) {
    const threshold = n - Math.floor((n - 1) / 3)
    const generation = await keyGeneration({ ceremony: fromHex(id), members: n, threshold, self: dealer, seed })
    return new Notary(id, terms.members, keys[dealer]).sign(to, change(generation.dealingFor(to)))
  }

  function awaited(member: number) {
    const reaches = [...sessions[member].peers.keys()].map((other) => ({ member: other, connected: true }))
    return absences(sessions[member], reaches)
  }

  for (const member of keys.keys()) await start(member)
  return { terms, ceremony, sessions, kept, start, settle, signed, awaited }
}
