import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { UsageError } from '../errors.js'
import { checkPeerFlags } from '../home/addresses.js'
import { readCluster } from '../home/read.js'
import { writeHome } from '../home/write.js'
import { apiUrl } from '../listen.js'
import { chosenMachine, type MachineOption } from '../machine/option.js'
import { print, printJson } from '../output.js'
import { shellWord } from '../shell.js'
import type { HomeOptions } from './member.js'

interface ObserverOptions extends HomeOptions, MachineOption {
  cluster: string
  apiPort: number
  mdns?: true
  peer?: string[]
  retainHeights?: number
}

/** An observer's home is a member's, with no share and nothing to listen on. */
export async function observer(options: ObserverOptions): Promise<void> {
  const { home, cluster: path, apiPort, mdns, retainHeights, json } = options
  const peers = checkPeerFlags(options.peer)
  const cluster = await readCluster(path)
  const machine = await chosenMachine(options, cluster.rule?.name)
  if (!mdns && peers === undefined && cluster.members.every(({ addresses }) => addresses.length === 0)) {
    throw new UsageError(
      `No member has an address in ${path}. Add some there, give --peer, or give --mdns to find them on the LAN.`
    )
  }
  const privateKey = await generateKeyPair('Ed25519')
  await writeHome(home, { cluster, privateKey, listen: [], apiPort, mdns, machine, config: { peers, retainHeights } })

  const peerId = peerIdFromPrivateKey(privateKey).toString()
  const api = apiUrl({ host: '127.0.0.1', port: apiPort })
  if (json) {
    printJson({ home, peerId, groupKey: cluster.groupKey, api })
    return
  }
  print(`Wrote the home of an observer, ${home}. It trusts this group key, and no member:`)
  print(`  ${cluster.groupKey}`)
  print('At least one member must serve it. Add this to their config.json, and restart them one at a time:')
  print(`  "observers": { "allow": ["${peerId}"] }`)
  if (machine !== undefined) print('For queries that are not stale, they all need the same under "clients".')
  print('Start the observer with:')
  print(`  dare run --home ${shellWord(home)}    # dashboard at ${api}`)
}
