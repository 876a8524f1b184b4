// Peers as a program or an operator names them.
import { canonicalPeerId } from '#platform'
import { multiaddr } from '@multiformats/multiaddr'
import { kindOf } from '../arguments.js'
import { toError } from '../errors.js'
import type { PeerInit } from './api.js'

export interface Peer {
  peerId: string
  /** Without the `/p2p/ID` at their ends. */
  addresses: string[]
}

type Refuse = (reason: string) => never

const NAMED_PEER = /^(.*)\/p2p\/([^/]+)$/

function asPeerId(text: string): string | undefined {
  try {
    return canonicalPeerId(text)
  } catch {
    return undefined
  }
}

export function parsePeerId(given: { toString(): string }, refuse: Refuse): string {
  const text = String(given).trim()
  const peerId = asPeerId(text)
  if (peerId !== undefined) return peerId
  const last = asPeerId(NAMED_PEER.exec(text)?.[2] ?? '')
  const remedy = last === undefined ? '' : `. Give only the peer id, ${last}`
  return refuse(`${JSON.stringify(text)} is not a peer id${remedy}`)
}

function split(given: { toString(): string }, refuse: Refuse): { peerId: string | undefined; address: string } {
  const text = String(given).trim()
  let address
  try {
    address = multiaddr(text).toString()
  } catch (cause) {
    if (asPeerId(text) !== undefined) {
      refuse(`${text} is a peer id, and not an address. For a peer that has none, such as a tab, write /p2p/${text}`)
    }
    return refuse(
      `${JSON.stringify(text)} is not a multiaddr such as /ip4/192.0.2.1/tcp/4001/p2p/ID: ${toError(cause).message}`
    )
  }
  const [, place = address, peerId] = NAMED_PEER.exec(address) ?? []
  if (NAMED_PEER.test(place)) refuse(`${address} names two peers in a row. Put /p2p-circuit after a relay's id`)
  return { peerId: peerId && parsePeerId(peerId, refuse), address: place }
}

function parsePeer(given: PeerInit, refuse: Refuse): Peer {
  if (typeof given !== 'object' || !('peerId' in Object(given))) {
    const { peerId, address } = split(given, refuse)
    if (peerId === undefined) refuse(`${address || 'An empty address'} names no peer. It must end in /p2p/ID`)
    return { peerId, addresses: address === '' ? [] : [address] }
  }
  const named = given as Extract<PeerInit, { peerId: unknown }>
  const peerId = parsePeerId(named.peerId, refuse)
  const addresses = listOf(`The addresses of ${peerId}`, named.addresses, refuse).map((each) => {
    const { peerId: other = peerId, address } = split(each, refuse)
    if (other !== peerId) refuse(`${String(each)} names another peer than ${peerId}`)
    return address
  })
  return { peerId, addresses: addresses.filter((address) => address !== '') }
}

export function listOf<Item>(name: string, given: readonly Item[] | undefined, refuse: Refuse): readonly Item[] {
  return given === undefined
    ? []
    : Array.isArray(given)
      ? (given as Item[])
      : refuse(`${name} must be a list, not ${kindOf(given)}`)
}

/** Entries for one peer at different addresses become one. Any other repetition stays, for the caller to judge. */
export function parsePeers(name: string, given: readonly PeerInit[] | undefined, refuse: Refuse): Peer[] {
  const peers: Peer[] = []
  for (const peer of listOf(name, given, refuse).map((each) => parsePeer(each, refuse))) {
    const earlier = peers.find(({ peerId }) => peerId === peer.peerId)
    const news =
      peer.addresses.length > 0 && peer.addresses.every((each) => earlier?.addresses.includes(each) === false)
    if (earlier !== undefined && news) earlier.addresses.push(...peer.addresses)
    else peers.push(peer)
  }
  return peers
}
