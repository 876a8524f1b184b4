import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey, peerIdFromString } from '@libp2p/peer-id'
import { multiaddr } from '@multiformats/multiaddr'
import { toError, UsageError } from '../errors.js'
import { checkPeerFlags, DIALS_ONLY, isForeign } from '../home/addresses.js'
import { checkPorts } from '../home/config.js'
import { readCluster } from '../home/read.js'
import { address as spelt } from '../home/spelling.js'
import { writeHome } from '../home/write.js'
import { apiUrl, canonicalHost, listenHost, listenTarget, tcpAddress } from '../listen.js'
import { chosenMachine, type MachineOption } from '../machine/option.js'
import { print, printJson } from '../output.js'
import { shellWord } from '../shell.js'
import { ruleNamed } from '../validity.js'

interface JoinOptions extends MachineOption {
  cluster: string
  out: string
  address: string[]
  apiPort: number
  listen?: string[]
  peer?: string[]
  mdns?: true
  retainHeights?: number
  observers?: true | string[]
  clients?: true | string[]
  json?: true
}

interface Place {
  address: string
  host: string
  port: number
  /** What follows the port. */
  rest: string
}

function parsePlace(given: string): Place {
  const refuse = (fault: string): never => {
    throw new UsageError(`In --address, ${JSON.stringify(given)} ${fault}`)
  }
  let address = ''
  try {
    address = multiaddr(String(spelt(given, 'address'))).toString()
  } catch {
    refuse('is not a multiaddr such as /ip4/192.0.2.1/tcp/4100')
  }
  if (address.includes('/p2p/')) refuse('names a peer. Leave that out: this command makes a new identity')
  if (isForeign(address)) refuse(`is of no use to dare. ${DIALS_ONLY}`)
  const [, name = '', port = '0', rest = ''] = /^\/(?:ip[46]|dns[46]?)\/([^/]+)\/tcp\/(\d+)(.*)$/.exec(address) ?? []
  if (port === '0') refuse('needs a host and a port above 0, as in /ip4/192.0.2.1/tcp/4100')
  const host =
    canonicalHost(name) ?? refuse('cannot be dialled. Give the address at which the members reach this machine')
  return { address, host, port: Number(port), rest }
}

function listenAddresses(places: Place[], { listen, mdns, apiPort }: JoinOptions): string[] {
  const all =
    listen?.map((each) => String(spelt(each, 'listen'))) ??
    places.map(({ host, port, rest }) => tcpAddress(listenHost(host, mdns), port) + rest)
  for (const address of all) {
    if (!['tcp', 'ws'].includes(listenTarget(address)?.kind ?? '')) {
      throw new UsageError(
        `Cannot listen on ${address}. Give --listen an address such as /ip4/0.0.0.0/tcp/4100, with or without /ws. TLS is set up in config.json.`
      )
    }
  }
  const distinct = [...new Set(all)]
  try {
    checkPorts('The config.json of this home', {
      listen: distinct,
      api: { host: '127.0.0.1', port: apiPort, names: [] }
    })
  } catch (error) {
    throw new UsageError(toError(error).message)
  }
  return distinct
}

function audience(flag: string, given: true | string[] | undefined): true | { allow: string[] } | undefined {
  if (!Array.isArray(given)) return given
  const allow = given.map((text) => {
    try {
      return peerIdFromString(text.trim()).toString()
    } catch {
      throw new UsageError(`In ${flag}, ${JSON.stringify(text)} is not a peer id`)
    }
  })
  return { allow }
}

/** A newcomer's home is a member's, whose first share will come from a change. */
export async function join(options: JoinOptions): Promise<void> {
  const { out: home, apiPort, mdns, retainHeights } = options
  const places = options.address.map(parsePlace)
  const listen = listenAddresses(places, options)
  const config = {
    addresses: [...new Set(places.map(({ address }) => address))],
    peers: checkPeerFlags(options.peer),
    retainHeights,
    observers: audience('--observers', options.observers),
    clients: audience('--clients', options.clients)
  }
  const cluster = await readCluster(options.cluster)
  // It would be admitted, and then fail to start.
  if (cluster.rule !== undefined) ruleNamed(cluster.rule.name)
  const machine = await chosenMachine(options, cluster.rule?.name)
  if (config.clients !== undefined && machine === undefined)
    throw new UsageError('--clients needs --machine, which is what they call')
  const privateKey = await generateKeyPair('Ed25519')
  await writeHome(home, { cluster, privateKey, keyStore: true, listen, apiPort, mdns, machine, config })

  const peerId = peerIdFromPrivateKey(privateKey).toString()
  const addresses = config.addresses.map((address) => `${address}/p2p/${peerId}`)
  const api = apiUrl({ host: '127.0.0.1', port: apiPort })
  if (options.json) {
    printJson({ home, peerId, address: addresses[0], addresses, groupKey: cluster.groupKey, api })
    return
  }
  print(`Wrote the home of a newcomer, ${home}, for the cluster with this group key:`)
  print(`  ${cluster.groupKey}`)
  print('Start it, and it waits to be admitted:')
  print(`  dare run --home ${shellWord(home)}    # dashboard at ${api}`)
  print("Then each member's operator runs:")
  print(`  dare members change ${addresses.map((address) => `--add ${address}`).join(' ')} --home HOME`)
}
