// The page's tables, by the name of their place in it. The first line of each is its heading.
import { AS_SHIPPED, TUNED } from '../harness/cometbft.js'
import type { Results } from '../harness/results.js'
import { CODING_MEMBERS } from '../rows/coding.js'
import { LOG_HEIGHTS } from '../rows/endurance.js'
import { FLOOD_TRIALS } from '../rows/faults.js'
import type { RowName } from '../rows/index.js'
import { ENTRIES, VALUES } from '../rows/latency.js'
import { BYTES_MEMBERS } from '../rows/wire.js'
import { type Lookup, lookUpIn, type Series } from './series.js'
import { type FaultRow, inDelays, targets } from './targets.js'

export const SYSTEM_NAMES = {
  member: 'DARE',
  broadcast: 'Bare broadcast',
  durable: 'The same, hashed and synced',
  gossip: 'Gossipsub'
}

const ONE_VALUE = {
  seconds: 'Until every correct member holds the value, s',
  'cpu seconds': 'CPU of all 16, s',
  'wire MiB': 'On the wire, MiB',
  busiest: 'The busiest uplink, in copies'
}

function peers(get: Lookup): string[][] {
  const line = (label: string, row: RowName, figure: (system: string) => string, comet = false): string[] => [
    label,
    ...Object.keys(SYSTEM_NAMES)
      .map((system) => get(row, figure(system)))
      .map((each) => (each.values.length > 0 ? each.show() : '')),
    ...['tuned', 'shipped'].map((name) => (comet ? get(row, `cometbft ${name}`).show() : ''))
  ]
  return [
    ['', ...Object.values(SYSTEM_NAMES), 'CometBFT, tuned', 'CometBFT, as shipped'],
    line('Loopback, MiB/s', 'throughput', (system) => system, true),
    line('CPU of all four, ms per MiB', 'throughput', (system) => `${system} cpu`),
    line('Loopback with the V8 option below, MiB/s', 'throughput', (system) => `${system} roomy`),
    line('Longest turn of the loop, ms', 'throughput', (system) => `${system} turn`),
    line('At 100 Mbit/s, MiB/s', 'capped', (system) => system),
    line('The same with one proposer, MiB/s', 'capped', (system) => `${system} one`),
    ...BYTES_MEMBERS.map((n) => line(`Bytes over (n − 1)·L, n = ${n}`, 'bytes', (system) => `${system} ${n}`)),
    line('Latency of 1 KiB, ms', 'latency', (system) => system, true)
  ]
}

function distance(get: Lookup): string[][] {
  const line = (label: string, figure: (system: string) => Series): string[] => [
    label,
    ...['member', 'cometbft tuned'].map((system) => figure(system).show())
  ]
  return [
    ['', 'DARE', 'CometBFT, tuned'],
    line('Latency from the slowest member, ms', (system) => get('distance', system)),
    line('The same, in delays', (system) => inDelays(get, system)),
    line('Latency from the quickest member, ms', (system) => get('distance', `${system} quickest`)),
    line('The round trip meanwhile, ms', (system) => get('distance', `${system} round trip`))
  ]
}

function faults(get: Lookup, row: FaultRow, who: string): string[][] {
  const healthy = get(row, 'healthy')
  const rate = (figure: string): string[] => [get(row, figure).show(), get(row, figure).percentOf(healthy).show('%')]
  return [
    [who, 'MiB/s', 'Of healthy', 'Flood traffic, MiB/s', 'Peak memory so far, MiB'],
    ['Healthy', healthy.show(), '', '', ''],
    ['Dead', ...rate('down'), '', ''],
    ...FLOOD_TRIALS.map(({ name, label }) => [
      label,
      ...rate(name),
      get(row, `${name} traffic`).show(),
      get(row, `${name} peak`).show()
    ]),
    ['Requests, values and transfers, with one more member dead', '', '', '', get(row, 'stalled peak').show()]
  ]
}

function crowd(get: Lookup): string[][] {
  const lines = {
    agreed: 'Members with the same log',
    'link seconds': 'From the start until all are linked, s',
    latency: 'Latency of 1 KiB, ms',
    values: 'Values of 1 KiB a second',
    'MiB a second': 'Values of 1 MiB a second',
    timeouts: 'Openers that a member gave up on',
    peak: 'Peak memory of a member, MiB'
  }
  return list(get, 'crowd', lines)
}

function list(get: Lookup, row: RowName, lines: Record<string, string>): string[][] {
  return [['Figure', 'Measured'], ...Object.entries(lines).map(([figure, label]) => [label, get(row, figure).show()])]
}

/** A table whose cells are the figures `${column} ${line}` of one row. */
function grid(get: Lookup, row: RowName, columns: Record<string, string>, lines: Record<string, string>): string[][] {
  return [
    ['', ...Object.values(columns)],
    ...Object.entries(lines).map(([line, label]) => [
      label,
      ...Object.keys(columns).map((column) => get(row, `${column} ${line}`).show())
    ])
  ]
}

function more(get: Lookup): string[][] {
  return [
    ['Figure', 'Measured'],
    [
      `Batched entries of ${ENTRIES.bytes} bytes, from 4,000 callers on each member`,
      get('latency', 'entries').show(' a second')
    ],
    [`Values of 1 KiB, from ${VALUES.callers} callers on each member`, get('latency', 'values').show(' a second')],
    ['Catching up on 8 MiB values', get('catch-up', 'MiB a second').show(' MiB/s')],
    ['Catching up on 1 KiB values', get('catch-up', 'heights a second').show(' heights a second')],
    ['One BLS verification', get('latency', 'verification').show(' ms')],
    ['CPU of all four members, for one 1 KiB value', get('latency', 'member cpu').show(' ms')],
    ["The stall at a dead member's turn", get('faults', 'stall seconds').show(' s')],
    [
      "From a member's death until its fourth failed turn, with 1 KiB values",
      get('faults', 'settling seconds').show(' s')
    ]
  ]
}

function browser(get: Lookup): string[][] {
  const size = (name: string): string => get('bundles', name).show(' KiB')
  const time = (name: string): string => get('tab', name).show(' ms')
  return [
    ['Figure', 'Measured'],
    ['`verifyCertificate` alone', size('verifier')],
    ['libp2p with WebSockets, noise and yamux', size('libp2p')],
    ['The same, and `connect`', size('client')],
    ['The same libp2p, `dare` and `indexedDbStore`, with the WebAssembly for BLS', size('member')],
    ['`stark(bytes)`, with its WebAssembly and worker', size('stark')],
    ['Latency of 1 KiB, with three members on Node', time('node')],
    ['The same, with two on Node and a tab', time('tab')],
    ["The page's longest task on 4 MiB values", time('longest task')],
    ['The same, in CPU time', time('longest task cpu')]
  ]
}

function changes(get: Lookup): string[][] {
  const lines = {
    'steady gap': 'Longest gap between decisions under load, with no change, ms',
    gap: 'The same, from 4 members to 5, ms',
    timeouts: 'Openers that a founder gave up on meanwhile',
    '4 seconds': 'From the last approval to the new committee, 4 to 5, s',
    '16 seconds': 'The same, 16 to 17, s',
    '4 loaded seconds': 'The same, 4 to 5 under load, s',
    '4 loaded heights': 'Heights that this newcomer had to fetch first',
    'before bytes': 'Bytes that all send for a 1 KiB value, before a change',
    'after bytes': 'The same, after one',
    'before latency': 'Latency of that value before a change, ms',
    'after latency': 'The same, after one, ms'
  }
  return list(get, 'changes', lines)
}

function runs({ rows }: Results): string[][] {
  const groups = new Map<string, string[]>()
  for (const [name, row] of Object.entries(rows)) {
    if (row === undefined) continue
    const key = JSON.stringify([String(row.repeats.length), row.date, row.machine])
    const beside = row.cometbft === undefined ? '' : ` (beside CometBFT ${row.cometbft})`
    groups.set(key, [...(groups.get(key) ?? []), `\`${name}\`${beside}`])
  }
  return [
    ['Rows', 'Repeats', 'Date', 'Machine'],
    ...[...groups].map(([key, names]) => [names.join(', '), ...(JSON.parse(key) as string[])])
  ]
}

export function tables(results: Results): Record<string, string[][]> {
  const get = lookUpIn(results)
  const works = CODING_MEMBERS.flatMap((n) => [
    [`encode ${n}`, `Encode the parity, n = ${n}`] as const,
    [`all ${n}`, `Encode, and copy the data symbols too, n = ${n}`] as const,
    [`decode ${n}`, `Decode, n = ${n}`] as const
  ])
  return {
    targets: targets(get),
    peers: peers(get),
    distance: distance(get),
    faults: faults(get, 'faults', 'The fourth member'),
    'faults-7': faults(get, 'faults-7', 'Two members of seven'),
    crowd: crowd(get),
    more: more(get),
    changes: changes(get),
    browser: browser(get),
    runs: runs(results),
    vote: grid(
      get,
      'vote',
      { links: 'Our links', streams: 'A second yamux stream' },
      { median: 'Median wait, ms', longest: 'Longest wait, ms' }
    ),
    stark: grid(get, 'stark', { dare: 'DARE', stark: 'DARE-Stark' }, ONE_VALUE),
    relays: grid(get, 'relays', { silent: 'Silent', slow: 'Slow', lying: 'Lying' }, ONE_VALUE),
    coding: grid(
      get,
      'coding',
      { ours: 'Ours, MiB/s', theirs: 'reed-solomon-erasure.wasm, MiB/s' },
      Object.fromEntries(works)
    ),
    'long-log': grid(
      get,
      'long-log',
      Object.fromEntries(LOG_HEIGHTS.map((heights) => [heights, `After ${heights.toLocaleString('en-US')} heights`])),
      {
        resident: 'Resident memory, MiB',
        restart: 'From a new process to a running member, ms',
        service: 'Of that, starting the host and opening the store, ms',
        rate: 'Heights a second on the way'
      }
    ),
    cometbft: [
      ['Setting', 'Value', 'Used in'],
      ...Object.entries(TUNED).map(([key, value]) => [
        `\`${key}\``,
        `\`${String(value)}\``,
        key in AS_SHIPPED ? 'both' : 'tuned'
      ])
    ]
  }
}
