// Adds newcomers and changes of members to the cluster of cluster.ts.
import { type ChangeInit, memoryKeyStore } from '@dare-consensus/service'
import { Relay } from '../../transport/test/relay.js'
import { type ClusterOptions, type NodeOptions, startCluster, type TestCluster, TestNode, until } from './cluster.js'
import { addressOf, peerIdOf } from './hosts.js'

export const peerIdOfNode = (node: TestNode) => peerIdOf(node.identity)
export const fullAddress = async (node: TestNode) => `${addressOf(node.relay.port)}/p2p/${await peerIdOfNode(node)}`
export const secretsOf = async (node: TestNode) =>
  [...(await node.init.keyStore.readAll()).keys()].filter((name) => name !== 'owner')

/** Every member gets a key store, unless `each` says otherwise. */
export function startChanging(options: ClusterOptions = {}) {
  const each = (member: number) => {
    const own = options.each?.(member)
    return { ...own, init: { keyStore: memoryKeyStore(), ...own?.init } }
  }
  return startCluster({ ...options, each })
}

export async function newcomer(cluster: TestCluster, options: NodeOptions = {}, { start = true } = {}) {
  const node = new TestNode(
    cluster.members.length,
    options,
    { cluster: cluster.file, keyStore: memoryKeyStore() },
    await Relay.start()
  )
  cluster.members.push(node)
  return start ? node.start() : node
}

export const membersOf = (cluster: TestCluster) =>
  cluster.running.filter(({ consensus }) => consensus.status().role === 'member')

/** Has a quorum of the running members approve. */
export function approve(cluster: TestCluster, change: ChangeInit) {
  const members = membersOf(cluster)
  return Promise.all(
    members.slice(0, members[0].consensus.status().quorum).map(({ consensus }) => consensus.approveChange(change))
  )
}

/** Approves, and waits until every running member of the plan is in the new committee. */
export async function change(cluster: TestCluster, init: ChangeInit) {
  const involved = membersOf(cluster)
  const [{ plan }] = await approve(cluster, init)
  const named = cluster.running.filter(({ host }) =>
    plan.members.some(({ peerId }) => peerId === host.peerId.toString())
  )
  await until(() =>
    [...involved, ...named].every(({ consensus }) => consensus.status().committee === plan.committee + 1)
  )
  return plan
}
