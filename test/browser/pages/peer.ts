// One node of any kind, which reaches members over WebSockets. It runs in a page or in a worker.
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { connect, replicate } from '@dare-consensus/machine'
import {
  checkStore,
  type Cluster,
  type Dare,
  dare,
  indexedDbKeyStore,
  indexedDbStore,
  type Share,
  type Store,
  verifyCertificate
} from '@dare-consensus/service'
import { bytes, stark } from '@dare-consensus/stark'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { webSockets } from '@libp2p/websockets'
import { createLibp2p } from 'libp2p'
import { notes } from './notes.js'

export interface PeerInit {
  kind: 'log' | 'machine' | 'client'
  /** Every byte of the seed of its key. */
  identity: number
  cluster: Cluster
  share?: Share
  /** Of its store, and of its state. */
  name?: string
  create?: boolean
  /** Whether it has a key store. */
  changes?: boolean
}

let host
let consensus: Dare
let file: Cluster
const events = { fault: [], problem: [], warning: [] }
const lastKeys = Promise.withResolvers<string[]>()
let stalling = false

const { warn } = console
console.warn = (text) => (events.warning.push(String(text)), warn(text))

/** After `stallAfterValue`, the first write of a value or a shard is the last that ends. */
function watched(store: Store): Store {
  const write = store.write.bind(store)
  let stalled = false
  store.write = async (changes) => {
    if (stalled) await new Promise(() => undefined)
    await write(changes)
    const keys = [...changes.keys()].filter((key) => changes.get(key) !== undefined)
    stalled = stalling && keys.some((key) => /^(value|shard)\//.test(key))
    if (stalled) lastKeys.resolve(keys)
  }
  return store
}

export async function start({ kind, identity, cluster, share, name = 'node', create, changes }: PeerInit) {
  const proofs = cluster.mode === 'stark' && share !== undefined ? stark(bytes) : undefined
  const keyStore = changes ? indexedDbKeyStore(name) : undefined
  const init = {
    cluster,
    share,
    keyStore,
    store: watched(indexedDbStore(name, { create })),
    stark: proofs,
    pollMs: 100
  }
  const services = {
    log: () => dare(init),
    machine: () => replicate(notes, { ...init, state: name }),
    client: () => connect(notes, { cluster })
  }
  host = await createLibp2p({
    start: false,
    privateKey: await generateKeyPairFromSeed('Ed25519', new Uint8Array(32).fill(identity)),
    transports: [webSockets()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionGater: { denyDialMultiaddr: () => false },
    services: { app: services[kind]() }
  })
  file = cluster
  consensus = host.services.app.consensus ?? host.services.app
  consensus.addEventListener('fault', ({ detail }) => events.fault.push(detail))
  host.services.app.addEventListener('problem', ({ detail }) => events.problem.push(String(detail)))
  await host.start()
}

export const stop = () => host.stop()
export const seen = () => events
export const status = () => consensus.status()
export const secretNames = async (name: string) => [...(await indexedDbKeyStore(name).readAll()).keys()]
export const approve = async (change: object) => void (await consensus.approveChange(change))
export const appStatus = () => host.services.app.status()
export const stallAfterValue = () => void (stalling = true)
export const lastWritten = () => lastKeys.promise
export const execute = (note: string) => host.services.app.execute(note)
export const query = (options?: { stale: boolean }) => host.services.app.query(undefined, options)

export async function propose(length: number) {
  return (await consensus.propose(new Uint8Array(length).map(() => Math.random() * 256))).height
}

/** The SHA-256 of each value up to a height, with its certificate checked. */
export async function log(to: number) {
  const hashes = []
  for await (const { value, certificate } of consensus.decisions({ from: 1, to })) {
    verifyCertificate(file, certificate, value)
    hashes.push(certificate.sha256)
  }
  return hashes
}

export async function watchFor(note: string) {
  for await (const all of host.services.app.watch()) if (all.includes(note)) return all
}

/** Which of the keys a store that is not in use lacks, after a full check of it. */
export async function lacking(cluster: Cluster, keys: string[]) {
  const store = indexedDbStore('node', { create: false })
  await checkStore(cluster, store)
  await store.open()
  const records = await Promise.all(keys.map((key) => store.get(key)))
  await store.close()
  return keys.filter((_, index) => records[index] === undefined)
}
