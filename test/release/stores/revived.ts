// Real nodes of today's service, on a copy of a fixture's stores.
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { checkStore, type Dare, dare, levelStore, parseCluster, parseShare } from '@dare-consensus/service'
import { bytes, stark } from '@dare-consensus/stark'
import { verify } from '../0.1.0/verifier.mjs'
import { inFolder } from '../frozen.js'
import { freePorts } from '../ports.js'
import { unpack } from './archive.js'
import { type Fixture, fixtureOf, keysOf, OBSERVER, storeName } from './fixture.js'
import { createHost, onPorts } from './host.js'

export const lineOf = ({ height, proposer, sha256 }) => ({ height, proposer, sha256 })

export async function until(holds: () => boolean) {
  while (!holds()) await setTimeout(10)
}

export class Revived {
  /** The service of each node that has been started. */
  readonly nodes: Dare[] = []
  readonly faults: { by: number; member: number; reason: string }[] = []
  readonly keys
  readonly #hosts = new Map()

  constructor(
    readonly mode: string,
    readonly fixture: Fixture,
    readonly folder: string,
    readonly firstPort: number
  ) {
    this.keys = keysOf(mode)
  }

  async start(nodes: number[], init = {}) {
    const { cluster, shares, identities } = this.keys
    const common = { cluster: parseCluster(onPorts(cluster, this.firstPort)), ...init }
    const proofs = this.mode === 'stark' ? { stark: stark(bytes) } : {}
    for (const node of nodes) {
      const role = node === OBSERVER ? { pollMs: 50 } : { share: parseShare(shares[node]), observers: {}, ...proofs }
      const service = dare({ ...common, ...role, store: this.#store(node) })
      const host = await createHost(identities[node], this.firstPort + node, service)
      this.#hosts.set(node, host)
      this.nodes[node] = host.services.consensus
      this.nodes[node].addEventListener('fault', ({ detail }) => this.faults.push({ by: node, ...detail }))
    }
    await Promise.all(nodes.map((node) => this.#hosts.get(node).start()))
  }

  async stop(nodes = [...this.#hosts.keys()]) {
    await Promise.all(nodes.map((node) => this.#hosts.get(node).stop()))
    for (const node of nodes) this.#hosts.delete(node)
  }

  check(node: number) {
    return checkStore(parseCluster(this.keys.cluster), this.#store(node))
  }

  async propose(member: number, text: string) {
    const { certificate } = await this.nodes[member].propose(Buffer.from(text))
    verify(this.keys.cluster, certificate, Buffer.from(text))
    return lineOf(certificate)
  }

  /** Waits for a node's certificates up to a height. Each must pass the verifier of 0.1.0, with the node's value. */
  async certificates(node: number, to: number, from = 1) {
    const certificates = []
    for await (const { certificate, value } of this.nodes[node].decisions({ from, to })) {
      verify(this.keys.cluster, certificate, value)
      certificates.push(certificate)
    }
    return certificates
  }

  #store(node: number) {
    return levelStore(join(this.folder, storeName(node)), { create: false })
  }
}

export function revive(mode: string, step: string, use: (cluster: Revived) => Promise<void>) {
  return inFolder(async (folder) => {
    const fixture = fixtureOf(mode, step)
    unpack(fixture.files, folder)
    const cluster = new Revived(mode, fixture, folder, await freePorts(5))
    try {
      await use(cluster)
    } finally {
      await cluster.stop()
    }
  })
}
