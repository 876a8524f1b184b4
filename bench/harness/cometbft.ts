// CometBFT on loopback, from a binary that the user supplies. Its application is the built-in `noop`.
import { type ChildProcess, execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { at } from './fleet.js'
import { KiB, MiB } from './load.js'
import type { Site } from './site.js'

export type Settings = Record<string, string | number | boolean>

/** Each validator is given its own transactions, as each of our members is given its own values. */
export const AS_SHIPPED: Settings = { 'mempool.broadcast': false }

/** Its rate limits, sleeps and indexing taken away. It still syncs to disk, and still checks every signature. */
export const TUNED: Settings = {
  ...AS_SHIPPED,
  'mempool.recheck': false,
  'p2p.send_rate': 10_000_000_000,
  'p2p.recv_rate': 10_000_000_000,
  'p2p.flush_throttle_timeout': '1ms',
  'p2p.max_packet_msg_payload_size': 128 * KiB,
  'consensus.timeout_commit': '0s',
  'consensus.skip_timeout_commit': true,
  'consensus.peer_gossip_sleep_duration': '2ms',
  'storage.discard_abci_responses': true,
  'tx_index.indexer': 'null'
}

/** The most whose base64 fits the default limit on a request. */
const TRANSACTION_BYTES = 512 * KiB
/** For the header and the last commit. It is too little for one more transaction. */
const BLOCK_OVERHEAD_BYTES = 64 * KiB
const WARM_UP_BLOCKS = 4

export interface Validator {
  child: ChildProcess
  rpc<Result>(method: string, params?: object): Promise<Result>
}

interface BlockMeta {
  num_txs: string
  header: { time: string }
}

export function cometVersion(binary: string): string {
  try {
    return execFileSync(binary, ['version'], { encoding: 'utf8' }).trim()
  } catch (cause) {
    throw new Error(`${binary} does not run as a CometBFT binary`, { cause })
  }
}

/** A setting that this version lacks is an error, so that none is silently left at its default. */
function configure(path: string, settings: Settings): void {
  const unused = new Set(Object.keys(settings))
  let section = ''
  const lines = readFileSync(path, 'utf8')
    .split('\n')
    .map((line) => {
      const heading = /^\[(.+)\]$/.exec(line)?.[1]
      if (heading !== undefined) section = `${heading}.`
      const key = /^([\w-]+) = /.exec(line)?.[1] ?? ''
      return unused.delete(section + key) ? `${key} = ${JSON.stringify(settings[section + key])}` : line
    })
  if (unused.size > 0) throw new Error(`This CometBFT has no setting ${[...unused].join(', ')}`)
  writeFileSync(path, lines.join('\n'))
}

function client(port: number): Validator['rpc'] {
  return async <Result>(method: string, params = {}) => {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params })
    const response = await fetch(`http://127.0.0.1:${port}`, { method: 'POST', body })
    const { result, error } = (await response.json()) as { result: Result; error?: object }
    if (error !== undefined) throw new Error(`CometBFT refused ${method}: ${JSON.stringify(error)}`)
    return result
  }
}

async function heightOf({ rpc }: Validator): Promise<number> {
  const { sync_info: sync } = await rpc<{ sync_info: { latest_block_height: string; catching_up: boolean } }>('status')
  return sync.catching_up ? 0 : Number(sync.latest_block_height)
}

export async function startComet(
  site: Site,
  binary: string,
  { count, blockBytes, settings }: { count: number; blockBytes: number; settings: Settings }
): Promise<Validator[]> {
  const home = (index: number): string => join(site.folder, `node${index}`)
  const run = (...args: string[]): string => execFileSync(binary, args, { encoding: 'utf8' }).trim()
  run('testnet', '--v', String(count), '--o', site.folder, '--home', join(site.folder, 'unused'))
  const endpoints = await site.endpoints(2 * count)
  const ports = endpoints.map(({ port, innerPort = port }) => innerPort)
  const peers = endpoints
    .slice(0, count)
    .map(({ port }, index) => `${run('show-node-id', '--home', home(index))}@127.0.0.1:${port}`)
  const validators = peers.map((_, index): Validator => {
    const genesisPath = join(home(index), 'config', 'genesis.json')
    const genesis = JSON.parse(readFileSync(genesisPath, 'utf8')) as {
      consensus_params: { block: { max_bytes: string } }
    }
    genesis.consensus_params.block.max_bytes = String(blockBytes + BLOCK_OVERHEAD_BYTES)
    writeFileSync(genesisPath, JSON.stringify(genesis))
    configure(join(home(index), 'config', 'config.toml'), {
      proxy_app: 'noop',
      log_level: 'none',
      'rpc.laddr': `tcp://127.0.0.1:${at(ports, count + index)}`,
      'p2p.laddr': `tcp://127.0.0.1:${at(ports, index)}`,
      'p2p.external_address': `127.0.0.1:${at(endpoints, index).port}`,
      'p2p.persistent_peers': peers.toSpliced(index, 1).join(','),
      'p2p.pex': false,
      ...settings
    })
    const child = site.spawn(index, binary, 'start', '--home', home(index))
    child.stdout.resume()
    child.stderr.on('data', (text: Buffer) => process.stderr.write(text))
    return { child, rpc: client(at(ports, count + index)) }
  })
  for (const validator of validators) {
    while ((await heightOf(validator).catch(() => 0)) < 1) {
      if (validator.child.exitCode !== null) throw new Error('CometBFT ended as it started')
      await sleep(100)
    }
  }
  return validators
}

/** Fills half of the mempools while the other half is suspended, so that no block is made until all are full. */
async function fillMempools(validators: Validator[], transactions: number): Promise<void> {
  const transaction = randomBytes(TRANSACTION_BYTES)
  const halves = [validators.slice(0, validators.length / 2), validators.slice(validators.length / 2)]
  let made = 0
  for (const half of halves) {
    for (const each of validators) each.child.kill(half.includes(each) ? 'SIGCONT' : 'SIGSTOP')
    await Promise.all(
      half.map(async ({ rpc }) => {
        for (let sent = 0; sent < transactions; sent++) {
          transaction.writeUInt32BE(++made)
          await rpc('broadcast_tx_async', { tx: transaction.toString('base64') })
        }
      })
    )
  }
}

/**
 * The rate over a stretch of full blocks, by their timestamps. Taking transactions in costs it nothing here, since that
 * is over before the stretch begins.
 */
export async function cometMibPerSecond(validators: Validator[], blockBytes: number, rounds: number): Promise<number> {
  const perBlock = blockBytes / TRANSACTION_BYTES
  const first = at(validators, 0)
  const from = await heightOf(first)
  await fillMempools(validators, rounds * perBlock)
  for (const { child } of validators) child.kill('SIGCONT')
  for (const { rpc } of validators) {
    while (Number((await rpc<{ total: string }>('num_unconfirmed_txs')).total) > 0) await sleep(250)
  }
  // A block's timestamp is when the block before it was committed, so one more is needed.
  const to = (await heightOf(first)) + 2
  while ((await heightOf(first)) < to) await sleep(100)
  const blocks: BlockMeta[] = []
  for (let height = from; height <= to; height++) {
    const range = { minHeight: String(height), maxHeight: String(height) }
    blocks.push(...(await first.rpc<{ block_metas: BlockMeta[] }>('blockchain', range)).block_metas)
  }
  const isFull = ({ num_txs: count }: BlockMeta): boolean => Number(count) === perBlock
  const stretch = blocks.slice(blocks.findIndex(isFull) + WARM_UP_BLOCKS, blocks.findLastIndex(isFull) + 2)
  const carried = stretch.slice(0, -1).reduce((sum, { num_txs: count }) => sum + Number(count), 0)
  const elapsedMs = Date.parse(at(stretch, -1).header.time) - Date.parse(at(stretch, 0).header.time)
  return (carried * TRANSACTION_BYTES) / MiB / (elapsedMs / 1000)
}

/** From a request to its commit, one after the other. */
export async function cometLatenciesMs({ rpc }: Validator, bytes: number, count: number): Promise<number[]> {
  const times = []
  while (times.length < count) {
    const fromMs = performance.now()
    await rpc('broadcast_tx_commit', { tx: randomBytes(bytes).toString('base64') })
    times.push(performance.now() - fromMs)
  }
  return times
}
