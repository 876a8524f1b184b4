// Four members, of which the last may be a tab. The others run in this process, on the host of `dare run`.
import { type Replica, replicate } from '@dare-consensus/machine'
import { type ClusterInit, createCluster, type Dare, dare, memoryKeyStore, memoryStore } from '@dare-consensus/service'
import { bytes, stark } from '@dare-consensus/stark'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { startHost } from '../../examples/node/src/host.js'
import { peerIdOf } from '../../packages/transport/test/hosts.js'
import { onCleanup } from '../../packages/transport/test/support.js'
import { freePorts } from '../release/ports.js'
import { notes } from './pages/notes.js'
import type { PeerInit } from './pages/peer.js'

export class NodeMember {
  consensus: Dare
  app: Replica<string, boolean, unknown, string[]>
  readonly faults = []
  readonly #store = memoryStore()
  readonly #keyStore = memoryKeyStore()
  #host

  constructor(readonly init: PeerInit) {
    onCleanup(() => this.stop())
  }

  async start() {
    const { kind, identity, cluster, share } = this.init
    const proofs = cluster.mode === 'stark' ? stark(bytes) : undefined
    const init = { cluster, share, store: this.#store, keyStore: this.#keyStore, stark: proofs, observers: {} }
    this.#host = await startHost({
      privateKey: await generateKeyPairFromSeed('Ed25519', new Uint8Array(32).fill(identity)),
      listen: cluster.members[identity].addresses,
      members: cluster.members.map(({ peerId }) => peerId),
      mdns: false,
      services: { app: kind === 'log' ? dare(init) : replicate(notes, { ...init, clients: {} }) }
    })
    this.app = this.#host.services.app
    this.consensus = this.#host.services.app.consensus ?? this.app
    this.consensus.addEventListener('fault', ({ detail }) => this.faults.push(detail))
  }

  async stop() {
    await this.#host?.stop()
  }

  /** The SHA-256 of each value up to a height. */
  async log(to: number) {
    const hashes = []
    for await (const { sha256 } of this.consensus.certificates({ from: 1, to })) hashes.push(sha256)
    return hashes
  }
}

/** Starts the first `running` members. @returns them, the third even if it is not running, and what the fourth needs */
export async function startMembers(kind: 'log' | 'machine', running: number, settings: Partial<ClusterInit> = {}) {
  const port = await freePorts(6)
  const roster = await Promise.all(
    [0, 1, 2, 3].map(async (member) => ({
      peerId: await peerIdOf(member),
      addresses: member < 3 ? [`/ip4/127.0.0.1/tcp/${port + member}`, `/ip4/127.0.0.1/tcp/${port + 3 + member}/ws`] : []
    }))
  )
  const rule = settings.mode === 'stark' ? bytes : undefined
  const { cluster, shares } = createCluster({ members: roster, deltaMs: 100, rule, ...settings })
  const inits = shares.map((share, identity): PeerInit => ({ kind, identity, cluster, share }))
  const members = inits.slice(0, 3).map((init) => new NodeMember(init))
  for (const member of members.slice(0, running)) await member.start()
  return { cluster, members, last: inits[3] }
}

export async function eventually<T>(read: () => Promise<T>, holds: (value: T) => boolean): Promise<T> {
  for (;;) {
    const value = await read()
    if (holds(value)) return value
    await new Promise((resolve) => setTimeout(resolve, 25))
  }
}
