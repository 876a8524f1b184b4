import type { LinkReport } from '../api/shapes.js'
import { Client } from '../client/client.js'
import { formatSize, print, printJson } from '../output.js'
import type { HomeOptions } from './member.js'

function describeLink({ connected, bytesSent, bytesReceived, error }: LinkReport): string {
  if (connected) return `up, sent ${formatSize(bytesSent)}, received ${formatSize(bytesReceived)}`
  return `down: ${error?.replace(/\p{Cc}/gu, ' ') ?? 'not reached yet'}`
}

export async function status({ home, json }: HomeOptions): Promise<void> {
  const client = await Client.of(home)
  const now = await client.status()
  if (json) {
    printJson(now)
    return
  }
  const line = (label: string, text: string): void => print(`  ${label.padEnd(12)}${text}`)
  print(`Member ${now.member} is ${now.state.replace('-', ' ')}. ${now.summary.replace(/\.?$/, '.')}`)
  line('Cluster', `${now.clusterId.slice(0, 16)}, mode ${now.mode}, ${now.quorum} of ${now.members} decide`)
  line('Height', `${now.height}${now.firstHeight > 1 ? `, kept from ${now.firstHeight}` : ''}`)
  for (const { height, phase, view } of now.phases) line('Under way', `height ${height}, ${phase}, view ${view}`)
  if (now.pendingProposals > 0) line('Proposals', `${now.pendingProposals} waiting, ${formatSize(now.pendingBytes)}`)
  line('Sent', `${formatSize(now.bytesSent)}, where an even share of the floor is ${formatSize(now.floorSentBytes)}`)
  line('Received', `${formatSize(now.bytesReceived)}, where the floor is ${formatSize(now.floorReceivedBytes)}`)
  for (const link of now.links) line(`Member ${link.member}`, describeLink(link))
  line('Dashboard', client.url)
}
