// Each target, and whether the median meets it.
import { CHANGE_DELTA_MS } from '../rows/changes.js'
import { CODING_MEMBERS } from '../rows/coding.js'
import { CROWD_MEMBERS } from '../rows/crowd.js'
import { LOG_HEIGHTS } from '../rows/endurance.js'
import { FLOOD_TRIALS } from '../rows/faults.js'
import { DELAY_MS } from '../rows/latency.js'
import { RESTART_KEYS } from '../rows/machine.js'
import { RELAY_FAULTS, SLOW } from '../rows/uplinks.js'
import { BYTES_MEMBERS, CAPPED_MBITS } from '../rows/wire.js'
import type { Lookup, Series } from './series.js'

/** A frame of 1,514 bytes carries 1,448 of TCP's payload. */
const bytesPerSecond = (mbits: number): number => ((mbits * 1e6) / 8) * (1448 / 1514)
/** A lone proposer must send each value once. */
const UPLINK_MIB = bytesPerSecond(CAPPED_MBITS) / 2 ** 20
/** Four uplinks, and three copies of each value. */
const CAPPED_LIMIT_MIB = (4 / 3) * UPLINK_MIB
const COPY_SECONDS = SLOW.bytes / bytesPerSecond(SLOW.uplinkMbits)

function line(figure: string, measured: Series, unit: string, bound: 'at most' | 'at least', limit: number): string[] {
  const met = bound === 'at most' ? measured.median <= limit : measured.median >= limit
  const verdict = measured.values.length === 0 ? '' : met ? 'met' : '**missed**'
  return [figure, measured.show(unit), `${bound} ${limit.toLocaleString('en-US')}${unit}`, verdict]
}

/** A delay is half of the round trip that was measured during the trial. */
export function inDelays(get: Lookup, system: string): Series {
  return get('distance', system).with(get('distance', `${system} round trip`), (ms, tripMs) => ms / (tripMs / 2))
}

function smallValueTargets(get: Lookup): string[][] {
  const overComet = (row: 'latency' | 'distance'): Series => get(row, 'member').over(get(row, 'cometbft tuned'))
  const verifications = get('latency', 'member').over(get('latency', 'verification'))
  return [
    line('Median latency of a 1 KiB value, in BLS verifications', verifications, '', 'at most', 40),
    line('The same, over tuned CometBFT', overComet('latency'), '', 'at most', 1),
    line(`With ${DELAY_MS} ms each way, from the slowest member, in delays`, inDelays(get, 'member'), '', 'at most', 5),
    line('The same, over tuned CometBFT', overComet('distance'), '', 'at most', 1),
    line('Values of 1 KiB a second, from many callers', get('latency', 'values'), '', 'at least', 50),
    line('Batched entries of 256 bytes a second', get('latency', 'entries'), '', 'at least', 100_000)
  ]
}

export type FaultRow = 'faults' | 'faults-7'

function floodTargets(get: Lookup, row: FaultRow, n: number): string[][] {
  const worst = FLOOD_TRIALS.map(({ name }) => get(row, name)).reduce((a, b) => a.with(b, Math.min))
  const peak = FLOOD_TRIALS.map(({ name }) => get(row, `${name} peak`)).reduce(
    (a, b) => a.with(b, Math.max),
    get(row, 'stalled peak')
  )
  const share = worst.percentOf(get(row, 'healthy'))
  return [
    line(`Throughput under the worst flood, against healthy, n = ${n}`, share, '%', 'at least', 75),
    line(`Peak memory under the floods, with a cap of 1 GiB, n = ${n}`, peak, ' MiB', 'at most', 1024)
  ]
}

function machineTargets(get: Lookup): string[][] {
  const [few, many] = RESTART_KEYS
  const commands = (figure: string): Series => get('commands', figure)
  const restart = get('restart', `${many} process`).over(get('restart', `${few} process`))
  const during = get('checkpoints', 'during').percentOf(get('checkpoints', 'none'))
  const disk = get('disk', 'long').percentOf(get('disk', 'short'))
  const beside = (figure: string, measured: Series): string[] => [figure, measured.show(), '', '']
  return [
    line('Commands of 100 bytes a second, from members', commands('members'), '', 'at least', 10_000),
    beside('Plain batched entries of 100 bytes a second', commands('entries')),
    beside('Commands of 100 bytes a second, from signing clients', commands('clients')),
    beside('Bare signature checks a second, on one core', commands('checks')),
    line('Idle `execute` over `propose`, of 1 KiB', commands('execute').over(commands('propose')), '', 'at most', 1.3),
    line('Restart time with 1,000,000 keys, over 10,000', restart, '', 'at most', 1.5),
    line('Peak memory, taking a checkpoint of 1 GiB', get('large-state', 'taking peak'), ' MiB', 'at most', 600),
    line('Peak memory, restoring it', get('large-state', 'restoring peak'), ' MiB', 'at most', 600),
    line('Commands a second while a checkpoint is taken, against none', during, '%', 'at least', 80),
    line('Peak disk of a pruning machine, against a run a tenth as long', disk, '%', 'at most', 120)
  ]
}

function changeTargets(get: Lookup): string[][] {
  const change = (figure: string): Series => get('changes', figure)
  const after = (figure: string): Series => change(`after ${figure}`).percentOf(change(`before ${figure}`))
  return [
    line(
      'Longest gap between decisions, from 4 members to 5 under load',
      change('gap'),
      ' ms',
      'at most',
      2 * CHANGE_DELTA_MS
    ),
    line('From the last approval to the new committee, n = 4', change('4 seconds'), ' s', 'at most', 5),
    line('The same under load', change('4 loaded seconds'), ' s', 'at most', 5),
    line('Bytes of a height after a change, against before', after('bytes'), '%', 'at most', 101),
    line('Its latency, against before', after('latency'), '%', 'at most', 110)
  ]
}

function browserTargets(get: Lookup): string[][] {
  const client = get('bundles', 'client').with(get('bundles', 'libp2p'), (whole, host) => whole - host)
  const latency = get('tab', 'tab').over(get('tab', 'node'))
  return [
    line('A bundle that only verifies, gzipped', get('bundles', 'verifier'), ' KiB', 'at most', 60),
    line('What a client adds to a bundle of libp2p, gzipped', client, ' KiB', 'at most', 100),
    line('Longest task of a page that votes on 4 MiB values', get('tab', 'longest task'), ' ms', 'at most', 100),
    line('Latency of a 1 KiB value that needs a tab, over all on Node', latency, '', 'at most', 3)
  ]
}

export function targets(get: Lookup): string[][] {
  const ours = get('throughput', 'member')
  const healthy = get('faults', 'healthy')
  const [few, many] = LOG_HEIGHTS
  const growth = (what: string): Series =>
    get('long-log', `${many} ${what}`).percentOf(get('long-log', `${few} ${what}`))
  const cappedShare = get('capped', 'member').map((rate) => (100 * rate) / CAPPED_LIMIT_MIB)
  const loneShare = get('capped', 'member one').map((rate) => (100 * rate) / UPLINK_MIB)
  const inCopies = (seconds: Series): Series => seconds.map((each) => each / COPY_SECONDS)
  const longPeak = get('memory', 'long peak')
  return [
    ['Figure', 'Measured', 'Target', ''],
    ...BYTES_MEMBERS.map((n) =>
      line(
        `Bytes on the wire for a value of L bytes, over (n − 1)·L, n = ${n}`,
        get('bytes', `member ${n}`),
        '',
        'at most',
        1.1
      )
    ),
    line(
      'Throughput on loopback, against bare broadcast',
      ours.percentOf(get('throughput', 'broadcast')),
      '%',
      'at least',
      50
    ),
    line(
      'The same, against bare broadcast that hashes and syncs',
      ours.percentOf(get('throughput', 'durable')),
      '%',
      'at least',
      75
    ),
    line(
      'Throughput on loopback, against tuned CometBFT',
      ours.over(get('throughput', 'cometbft tuned')),
      '×',
      'at least',
      4
    ),
    line('Throughput at 100 Mbit/s, against what the links allow', cappedShare, '%', 'at least', 80),
    line('The same with one proposer', loneShare, '%', 'at least', 75),
    line(
      'Throughput with one member dead, once settled',
      get('faults', 'down').percentOf(healthy),
      '%',
      'at least',
      70
    ),
    ...smallValueTargets(get),
    line('Longest wait of a vote behind 16 MiB, at 100 Mbit/s', get('vote', 'links longest'), ' ms', 'at most', 100),
    line(
      "One value, n = 16, at 20 Mbit/s, over one copy's time",
      inCopies(get('stark', 'dare seconds')),
      '',
      'at most',
      2
    ),
    line('Its busiest uplink, in copies', get('stark', 'dare busiest'), '', 'at most', 1.25),
    ...RELAY_FAULTS.map((fault) =>
      line(
        `Its time with t relays ${fault}, over one copy's`,
        inCopies(get('relays', `${fault} seconds`)),
        '',
        'at most',
        SLOW.faulty + 3
      )
    ),
    line('Longest turn of the event loop, in CPU time', get('throughput', 'member turn'), ' ms', 'at most', 50),
    line('Peak memory of a member', longPeak, ' MiB', 'at most', 600),
    line(
      'The same, against a run a tenth as long',
      longPeak.percentOf(get('memory', 'short peak')),
      '%',
      'at most',
      120
    ),
    ...CODING_MEMBERS.flatMap((n) =>
      ['encode', 'decode'].map((work) => {
        const gain = get('coding', `ours ${work} ${n}`).over(get('coding', `theirs ${work} ${n}`))
        return line(`Reed-Solomon ${work}, n = ${n}, against reed-solomon-erasure.wasm`, gain, '×', 'at least', 5)
      })
    ),
    ...floodTargets(get, 'faults', 4),
    ...floodTargets(get, 'faults-7', 7),
    line('Real members that decide together', get('crowd', 'agreed'), '', 'at least', CROWD_MEMBERS),
    line('Memory after 10,000 heights, against 1,000', growth('resident'), '%', 'at most', 120),
    line('Restart time after 10,000 heights, against 1,000', growth('restart'), '%', 'at most', 120),
    ...machineTargets(get),
    ...changeTargets(get),
    ...browserTargets(get)
  ]
}
