// From a home to a running libp2p node.
import type { Replica } from '@dare-consensus/machine'
import { type Dare, dare, type DareInit } from '@dare-consensus/service'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import type { Libp2p } from 'libp2p'
import { FileError, toError } from '../errors.js'
import { checkPeerFlags, peerOf } from '../home/addresses.js'
import { homeKeyStore } from '../home/key-store.js'
import { foreignKey, type Home, readHomeMachine } from '../home/read.js'
import { homeStore, withRemedy } from '../home/store.js'
import { readTls } from '../home/tls.js'
import { startHost } from '../host.js'
import { outliveUnawaited } from '../machine/unawaited.js'
import type { Roll } from '../roll.js'
import { validityOf } from '../validity.js'

export interface RunningNode {
  host: Libp2p
  consensus: Dare
  /** Only if the home has a machine. */
  replica?: Replica
}

const ROLL_MS = 2000

interface Options {
  home: string
  mdns?: boolean
  /** Besides those in config.json. */
  peer?: string[]
}

/** The service knows the field, and only we know the file. */
function explain(thrown: unknown, { paths }: Home, options: Options): Error {
  const error = toError(thrown)
  const { name, message } = error
  if (name === 'InvalidShareError') return foreignKey(paths, message)
  if (name === 'UsageError') return new FileError(`${paths.cluster}, field rule.name: ${message}`)
  if (name === 'InvalidClusterError') return new FileError(`${paths.cluster}: ${message}`)
  if (name === 'InvalidOptionError') {
    return new FileError(`${/^(observers|clients|In peers)/.test(message) ? paths.config : paths.cluster}: ${message}`)
  }
  // A damaged state needs no recovery, and its error has the remedy.
  return message.includes(`the state in ${paths.state}`) ? error : withRemedy(error, options.home)
}

function followMembers(roll: Roll, consensus: Dare, peers: string[]): void {
  const list = (): string[] => {
    const members = [...consensus.committee().members, ...(consensus.pendingChange()?.adopted?.plan.members ?? [])]
    return [...new Set([...members.map(({ peerId }) => peerId), ...peers.flatMap((address) => peerOf(address) ?? [])])]
  }
  roll.follow(list)
  // Newcomers need their room before their committee starts, and there is no event for an adoption.
  const timer = setInterval(
    () => (consensus.status().running ? roll.follow(list) : clearInterval(timer)),
    ROLL_MS
  ).unref()
}

export async function startNode(home: Home, options: Options): Promise<RunningNode> {
  const { cluster, share, observes, privateKey, paths } = home
  const { listen, mdns, retainHeights, observers, pollMs, clients } = home.config
  const peers = [...(home.config.peers ?? []), ...(checkPeerFlags(options.peer) ?? [])]
  const self = peerIdFromPrivateKey(privateKey).toString()
  const machine = await readHomeMachine(home)
  const place = {
    privateKey,
    listen,
    tls: await readTls(paths.config, home.config),
    reachedAt: home.config.addresses ?? cluster.members.find(({ peerId }) => peerId === self)?.addresses,
    members: cluster.members.map(({ peerId }) => peerId),
    mdns: options.mdns ?? mdns
  }
  try {
    // An observer goes by certificates, so it can follow a cluster whose rule this command does not have.
    const validity = observes ? {} : await validityOf(cluster)
    const store = homeStore(options.home)
    const keyStore = homeKeyStore(home)
    const init: DareInit = { cluster, share, keyStore, peers, store, retainHeights, observers, pollMs, ...validity }
    if (machine === undefined) {
      const host = await startHost({ ...place, services: { consensus: dare(init) } })
      followMembers(host.services.roll, host.services.consensus, peers)
      return { host, consensus: host.services.consensus }
    }
    outliveUnawaited(machine.url)
    const { replicate } = await import('@dare-consensus/machine')
    const services = { replica: replicate(machine.definition, { ...init, state: paths.state, clients }) }
    const host = await startHost({ ...place, services })
    const { replica, roll } = host.services
    followMembers(roll, replica.consensus, peers)
    return { host, consensus: replica.consensus, replica }
  } catch (thrown) {
    throw explain(thrown, home, options)
  }
}
