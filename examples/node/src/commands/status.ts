import type { LinkReport, NodeStatus } from '../api/shapes.js'
import { Client } from '../client/client.js'
import { formatSize, print, printJson } from '../output.js'
import type { HomeOptions } from './member.js'

function describeLink({ connected, bytesSent, bytesReceived, error, runsTwice }: LinkReport): string {
  if (runsTwice !== undefined) return `its key runs twice, at ${runsTwice.addresses.join(' and ')}`
  if (connected) return `up, sent ${formatSize(bytesSent)}, received ${formatSize(bytesReceived)}`
  return `down: ${error ?? 'not reached yet'}`
}

/** A cause may quote a peer, and control characters can steer a terminal. */
const say = (text: string): void => print(text.replace(/\p{Cc}/gu, ' '))
const line = (label: string, text: string): void => say(`  ${label.padEnd(12)}${text}`)

function describeMember(now: NodeStatus): void {
  for (const { height, phase, view } of now.phases) line('Under way', `height ${height}, ${phase}, view ${view}`)
  if (now.pendingProposals > 0) line('Proposals', `${now.pendingProposals} waiting, ${formatSize(now.pendingBytes)}`)
  // A node that has been running since before an upgrade may not report it.
  const own = (now as Partial<NodeStatus>).proposedBytes
  const proposed = own === undefined ? '' : `, having proposed ${formatSize(own)} to a cluster of ${now.members}`
  line('Sent', `${formatSize(now.bytesSent)}${proposed}`)
  line('Received', `${formatSize(now.bytesReceived)}, where the floor is ${formatSize(now.floorReceivedBytes)}`)
  for (const link of now.links) line(`Member ${link.member}`, describeLink(link))
}

function describeObserver(now: NodeStatus): void {
  line('Copied', `${formatSize(now.decidedBytes)} since the start`)
  line('Peer id', now.peerId)
  for (const { member, connected } of now.links) line(`Member ${member}`, connected ? 'connected' : 'not connected')
}

export async function status({ home, json }: HomeOptions): Promise<void> {
  const client = await Client.of(home)
  const now = await client.status()
  if (json) {
    printJson(now)
    return
  }
  const outsider = now.role === 'joining' || now.role === 'retired'
  const name = outsider ? 'This node' : now.member === null ? 'The observer' : `Member ${now.member}`
  say(`${name} is ${now.state.replace('-', ' ')}. ${now.summary.replace(/\.?$/, '.')}`)
  line('Cluster', `${now.clusterId.slice(0, 16)}, mode ${now.mode}, ${now.quorum} of ${now.members} decide`)
  if (now.committee > 0) line('Committee', String(now.committee))
  if (now.change !== undefined) line('Change', `${now.change.stage}. ${now.change.waitsFor}`)
  line('Height', `${now.height}${now.firstHeight > 1 ? `, kept from ${now.firstHeight}` : ''}`)
  if (now.machine !== undefined) line('Machine', `${now.machine.name}, applied up to height ${now.machine.height}`)
  if (now.checkpoint !== undefined)
    line('Checkpoint', `height ${now.checkpoint.height}, ${formatSize(now.checkpoint.bytes)}`)
  if (outsider) line('Peer id', now.peerId)
  if (now.member === null && !outsider) describeObserver(now)
  else describeMember(now)
  line('Dashboard', client.url)
}
