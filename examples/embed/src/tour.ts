// Runs four members and an observer in one process. A real cluster has a machine for each, and a file for each share.
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createCluster, type Dare, type DareInit, levelStore } from '@dare-consensus/service'
import { KeyValue, validate } from './key-value.js'

interface Node {
  services: { consensus: Dare }
  getMultiaddrs(): { toString(): string }[]
  stop(): void | Promise<void>
}

export interface Peer {
  peerId: { toString(): string }
  start(init: DareInit): Promise<Node>
}

export async function tour(createPeer: () => Promise<Peer>): Promise<void> {
  const peers = await Promise.all(Array.from({ length: 4 }, createPeer))
  const { cluster, shares } = createCluster({ members: peers.map(({ peerId }) => ({ peerId, addresses: [] })) })
  const folder = await mkdtemp(join(tmpdir(), 'dare-embed-'))
  const nodes: Node[] = []

  async function start(peer: Peer, role: Partial<DareInit>): Promise<KeyValue> {
    const node = await peer.start({ cluster, store: levelStore(join(folder, String(nodes.length))), ...role })
    // Ports are picked as nodes start, so each dials those before it. Addresses are not part of a cluster's identity.
    cluster.members[nodes.length]?.addresses.push(...node.getMultiaddrs().map(String))
    nodes.push(node)
    return new KeyValue(node.services.consensus)
  }

  try {
    const members: KeyValue[] = []
    for (const [index, peer] of peers.entries()) {
      members.push(await start(peer, { share: shares[index], validate, observers: {} }))
    }
    const observer = await start(await createPeer(), {})

    // All four write to one key at once. The log picks the order.
    const writes = members.flatMap((member, index) => [
      member.set('winner', `member ${index}`),
      member.set(`greeting ${index}`, 'hello')
    ])
    const height = Math.max(...(await Promise.all(writes)))
    await members[0]?.set('', 'no key').catch((error: unknown) => console.log(`refused: ${String(error)}`))

    for (const [index, replica] of [...members, observer].entries()) {
      await replica.reach(height)
      const name = replica === observer ? 'observer' : `member ${index}`
      console.log(`${name}: ${JSON.stringify(Object.fromEntries(replica.map))}`)
    }
  } finally {
    for (const node of nodes.reverse()) await node.stop()
    await rm(folder, { recursive: true })
  }
}
