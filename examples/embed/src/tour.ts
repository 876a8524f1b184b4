// Runs four members, a read replica and a client in one process. A real cluster has a machine for each, and a file for
// each share.
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { connect, type MachineComponents, replicate } from '@dare-consensus/machine'
import { createCluster, levelStore } from '@dare-consensus/service'
import { keyValue } from './key-value.js'

type Factory<Service> = (components: MachineComponents) => Service

interface Node<Service> {
  services: { map: Service }
  getMultiaddrs(): { toString(): string }[]
  stop(): void | Promise<void>
}

export interface Peer {
  peerId: { toString(): string }
  start<Service>(map: Factory<Service>): Promise<Node<Service>>
}

export async function tour(createPeer: () => Promise<Peer>): Promise<void> {
  const peers = await Promise.all(Array.from({ length: 4 }, createPeer))
  const { cluster, shares } = createCluster({ members: peers.map(({ peerId }) => ({ peerId, addresses: [] })) })
  const folder = await mkdtemp(join(tmpdir(), 'dare-embed-'))
  const nodes: Node<unknown>[] = []

  async function start<Service>(peer: Peer, factory: Factory<Service>): Promise<Service> {
    const node = await peer.start(factory)
    // Ports are picked as nodes start, so each dials those before it. Addresses are not part of a cluster's identity.
    cluster.members[nodes.length]?.addresses.push(...node.getMultiaddrs().map(String))
    nodes.push(node)
    return node.services.map
  }

  try {
    const members = []
    for (const [index, peer] of peers.entries()) {
      const disk = { store: levelStore(join(folder, `log-${index}`)), state: join(folder, `state-${index}`) }
      const init = { cluster, share: shares[index], ...disk, observers: {}, clients: {} }
      members.push(await start(peer, replicate(keyValue, init)))
    }
    // With no share, it follows the log and holds the state, here in memory.
    const replica = await start(
      await createPeer(),
      replicate(keyValue, { cluster, store: levelStore(join(folder, 'log')) })
    )
    // It holds nothing, and believes what two members say alike.
    const client = await start(await createPeer(), connect(keyValue, { cluster }))

    // All four write to one key at once. The log picks the order.
    await Promise.all(members.map((member, index) => member.execute({ key: 'winner', value: `member ${index}` })))
    await client
      .execute({ key: '', value: 'no key' })
      .catch((error: unknown) => console.log(`refused: ${String(error)}`))
    await client.execute({ key: 'greeting', value: 'hello' })

    for (const [index, member] of members.entries())
      console.log(`member ${index}: ${JSON.stringify(await member.query(''))}`)
    console.log(`client: ${JSON.stringify(await client.query(''))}`)
    for await (const map of replica.watch('')) {
      if (!('greeting' in map)) continue
      console.log(`read replica: ${JSON.stringify(map)}`)
      break
    }
  } finally {
    for (const node of nodes.reverse()) await node.stop()
    await rm(folder, { recursive: true })
  }
}
