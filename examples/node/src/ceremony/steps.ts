// The two steps of `dare ceremony`, as an operator sees them.
import { type Cluster, clusterIdOf } from '@dare-consensus/service'
import { UsageError } from '../errors.js'
import { print, printJson, remark } from '../output.js'
import { shellWord } from '../shell.js'
import { type CeremonyOptions, conduct } from './conduct.js'
import { ensureIdentity } from './identity.js'
import { canonicalHost } from '../listen.js'
import { formatLine, MDNS_HOST } from './seat.js'

export interface IdentityOptions {
  home: string
  host?: string
  mdns?: true
  port: number
  json?: true
}

export interface RunOptions extends CeremonyOptions {
  json?: true
}

export async function identity({ home, host: typed, mdns, port, json }: IdentityOptions): Promise<void> {
  const host = canonicalHost(typed?.trim() ?? (mdns ? MDNS_HOST : ''))
  if (host === undefined) {
    throw new UsageError(
      'Give --host with the IP address or host name that the others can dial, with no port, or --mdns'
    )
  }
  const { peerId } = await ensureIdentity(home)
  const line = formatLine({ peerId, host, port })
  if (json) printJson({ line, peerId })
  else print(line)
  remark("This line is public. Put it and every other member's line in one file, such as members.txt, and then run:")
  remark(`  dare ceremony run members.txt --home ${shellWord(home)}${mdns ? ' --mdns' : ''}`)
}

export async function run(list: string, options: RunOptions): Promise<void> {
  const { home, json } = options
  function announce(cluster: Cluster): void {
    const { groupKey, members } = cluster
    const clusterId = clusterIdOf(cluster)
    if (json) return printJson({ home, members: members.length, groupKey, clusterId })
    print(`The home ${home} is complete, with one of ${members.length} shares of this group key:`)
    print(`  ${groupKey}`)
    print("Compare the cluster's identity with every other operator. The same key alone does not show that shares fit:")
    print(`  ${clusterId}`)
    print('Once this command has ended, start the member with:')
    print(`  dare run --home ${shellWord(home)}`)
  }
  // Caught, so that neither signal leaves a home half written.
  const controller = new AbortController()
  const abort = (): void => controller.abort()
  process.once('SIGINT', abort).once('SIGTERM', abort)
  try {
    await conduct(list, options, { signal: controller.signal, remark, announce })
  } finally {
    process.off('SIGINT', abort).off('SIGTERM', abort)
  }
}
