import { chart } from '../../packages/sim/scripts/chart.js'
import { SYSTEMS } from '../harness/row.js'
import { SHORT_RUN_VALUES } from '../rows/endurance.js'
import type { RowName } from '../rows/index.js'
import { MEMBER_COUNTS, SIZES_MIB } from '../rows/speed.js'
import { BYTES_MEMBERS } from '../rows/wire.js'
import type { Lookup } from './series.js'
import { SYSTEM_NAMES } from './tables.js'

const STYLES = {
  member: { colour: '#0072b2', radius: 3 },
  broadcast: { colour: '#555555', radius: 5, dashes: '6 4' },
  gossip: { colour: '#d55e00', radius: 4 }
}

type Line = { system: keyof typeof STYLES; points: [number, number][] }
type Panel = { title: string; xTicks: number[]; lines: Line[] }

/** Undefined if nothing in it was measured. */
function draw(labels: { title: string; xLabel: string; yLabel: string }, panels: Panel[]): string | undefined {
  const shown = SYSTEMS.filter((each) => panels.some(({ lines }) => lines.some(({ system }) => system === each)))
  if (shown.length === 0) return undefined
  return chart({
    ...labels,
    formatX: String,
    legend: shown.map((system) => [SYSTEM_NAMES[system], STYLES[system]]),
    panels: panels.map(({ lines, ...panel }) => ({
      ...panel,
      series: lines.map(({ system, points }) => ({ points, style: STYLES[system] }))
    }))
  })
}

/** Each plot's SVG, by the name of its file. */
export function plots(get: Lookup): Record<string, string | undefined> {
  const panel = (title: string, row: RowName, xTicks: number[], suffix = ''): Panel => ({
    title,
    xTicks,
    lines: SYSTEMS.map((system) => ({
      system,
      points: xTicks
        .map((x): [number, number] => [x, get(row, `${system} ${x}${suffix}`).median])
        .filter(([, y]) => Number.isFinite(y))
    })).filter(({ points }) => points.length > 0)
  })
  const cost = (row: RowName, xTicks: number[]): Panel[] => [
    panel('Throughput, MiB/s', row, xTicks),
    panel('CPU of all members, ms per MiB', row, xTicks, ' cpu')
  ]
  const curve = get('memory', 'curve').values.slice(0, 10)
  const points = curve.map((mib, index): [number, number] => [(index + 1) * SHORT_RUN_VALUES, mib])
  return {
    'bench-sizes.svg': draw(
      { title: 'By the size of a value, at 4 members', xLabel: 'MiB', yLabel: '' },
      cost('sizes', SIZES_MIB)
    ),
    'bench-members.svg': draw(
      { title: 'By the number of members, with 4 MiB values', xLabel: 'Members', yLabel: '' },
      cost('members', MEMBER_COUNTS)
    ),
    'bench-bytes.svg': draw({ title: 'Bytes on the wire', xLabel: 'Members', yLabel: 'Over (n − 1)·L' }, [
      panel('4 MiB values', 'bytes', BYTES_MEMBERS)
    ]),
    'bench-memory.svg': draw({ title: 'Resident memory of a member', xLabel: 'Values decided', yLabel: 'MiB' }, [
      {
        title: '8 MiB values',
        xTicks: [1, 2, 5, 10].map((runs) => runs * SHORT_RUN_VALUES),
        lines: points.length > 0 ? [{ system: 'member', points }] : []
      }
    ])
  }
}
