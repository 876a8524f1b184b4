import { mkdir } from 'node:fs/promises'
import { isIP } from 'node:net'
import { join } from 'node:path'
import { createCluster } from '@dare-consensus/service'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { UsageError } from '../errors.js'
import { addToFolder, jsonText, syncFolder, writeNewFile } from '../home/durable.js'
import { fillHome } from '../home/write.js'
import { apiUrl, canonicalHost, isLoopback, listenHost, tcpAddress } from '../listen.js'
import { chosenMachine, type MachineOption } from '../machine/option.js'
import { print, printJson, remark } from '../output.js'
import { shellWord } from '../shell.js'
import { requireProvable, ruleNamed, type ValidityOptions } from '../validity.js'

interface InitOptions extends ValidityOptions, MachineOption {
  nodes: number
  out: string
  hosts?: string
  basePort: number
  wsPort?: number
  maxValue?: number
  delta?: number
  json?: true
}

interface Seat {
  member: number
  host: string
  /** For the other members. The API has the next one. */
  port: number
  home: string
}

/** Multicast and broadcast carry no TCP. */
const isGroupAddress = (host: string): boolean =>
  isIP(host) !== 0 && /^(22[4-9]\.|23\d\.|ff\w\w:|255\.255\.255\.255)/.test(host)

function parseHosts(text: string, nodes: number): string[] {
  const hosts = text.split(',').map((given) => {
    const host = canonicalHost(given.trim())
    if (host !== undefined && !isGroupAddress(host)) return host
    const fault =
      host !== undefined || /^[0.:[\]]+$/.test(given.trim())
        ? 'is no address to dial'
        : 'is not an IP address or a host name. Ports follow from --base-port.'
    throw new UsageError(`In --hosts, "${given.trim()}" ${fault}`)
  })
  if (hosts.length === nodes) return hosts
  throw new UsageError(
    `--hosts names ${hosts.length}, but --nodes is ${nodes}. Repeat a host that runs several members.`
  )
}

function plan({ nodes, hosts, basePort, wsPort, out }: InitOptions): Seat[] {
  const lastPort = basePort + 2 * nodes - 1
  if (lastPort > 65535) throw new UsageError(`${nodes} members need ports up to ${lastPort}. Lower --base-port.`)
  if (wsPort !== undefined) {
    const last = wsPort + nodes - 1
    if (last > 65535) throw new UsageError(`${nodes} members need ports up to ${last}. Lower --ws-port.`)
    if (wsPort <= lastPort && last >= basePort) {
      throw new UsageError(`--ws-port takes ${wsPort} to ${last}, and --base-port takes ${basePort} to ${lastPort}`)
    }
  }
  return (hosts === undefined ? Array<string>(nodes).fill('127.0.0.1') : parseHosts(hosts, nodes)).map(
    (host, member) => ({ member, host, port: basePort + 2 * member, home: join(out, `node-${member}`) })
  )
}

export async function init(options: InitOptions): Promise<void> {
  requireProvable(options)
  const { out, mode, rule, maxValue: maxValueBytes, delta: deltaMs } = options
  const machine = await chosenMachine(options, rule)
  const seats = await Promise.all(
    plan(options).map(async (seat) => ({ ...seat, key: await generateKeyPair('Ed25519') }))
  )
  const addressesAt = (host: string, member: number, port: number): string[] => [
    tcpAddress(host, port),
    ...(options.wsPort === undefined ? [] : [`${tcpAddress(host, options.wsPort + member)}/ws`])
  ]
  const members = seats.map(({ key, host, member, port }) => ({
    peerId: peerIdFromPrivateKey(key),
    addresses: addressesAt(host, member, port)
  }))
  const { cluster, shares } = createCluster({ members, mode, rule: ruleNamed(rule), maxValueBytes, deltaMs })

  await addToFolder(out, async (draft) => {
    for (const { member, host, port, key: privateKey } of seats) {
      const share = shares[member]
      if (share === undefined) throw new Error(`No share was dealt to member ${member}`)
      const home = join(draft, `node-${member}`)
      await mkdir(home, { mode: 0o700 })
      await fillHome(home, {
        cluster,
        share,
        privateKey,
        listen: addressesAt(listenHost(host), member, port),
        apiPort: port + 1,
        machine
      })
      await syncFolder(home)
    }
    await writeNewFile(join(draft, 'cluster.json'), jsonText(cluster))
  })

  const clusterFile = join(out, 'cluster.json')
  if (options.json) {
    const homes = seats.map(({ member, home, host, port }) => ({ member, home, host, port, api: dashboard(port) }))
    printJson({ cluster: clusterFile, groupKey: cluster.groupKey, homes })
  } else {
    print(`Wrote a home for each member, and the public ${clusterFile}.`)
    print(`Group key: ${cluster.groupKey}\n`)
    nextSteps(seats, machine !== undefined)
  }
  const local = seats.find(({ host }) => isLoopback(host))
  if (local !== undefined && !seats.every(({ host }) => isLoopback(host))) {
    remark(`Member ${local.member} is at ${local.host}, which members on other machines cannot dial.`)
  }
  if (seats.length < 4) remark('Fewer than 4 members tolerate no fault.')
  remark('This machine has seen every key, and could sign alone. For keys that no machine sees, use dare ceremony.')
}

const dashboard = (port: number): string => apiUrl({ host: '127.0.0.1', port: port + 1 })

function nextSteps(seats: Seat[], hasMachine: boolean): void {
  const local = seats.every(({ host }) => isLoopback(host))
  const homeOf = ({ home, member }: Seat): string => (local ? shellWord(home) : `node-${member}`)
  if (local) {
    print('Start each member in a terminal of its own:')
  } else {
    print('Move each home to its machine, and keep no copy here:')
    for (const { home, host } of seats) print(`  scp -rp ${shellWord(home)} ${isIP(host) === 6 ? `[${host}]` : host}:`)
    print('Start each member there:')
  }
  for (const seat of seats) {
    print(
      `  dare run --home ${homeOf(seat)}    # ${local ? '' : `on ${seat.host}, `}dashboard at ${dashboard(seat.port)}`
    )
  }
  print(hasMachine ? 'Then run a command:' : 'Then propose a file:')
  for (const seat of seats.slice(0, 1))
    print(`  dare ${hasMachine ? 'execute JSON' : 'propose FILE'} --home ${homeOf(seat)}`)
  print()
}
