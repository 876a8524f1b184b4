// What `dare sim` prints for people.
import { fitPowerLaw, type Result, type Run } from '@dare-consensus/sim'
import { formatSize, print } from '../output.js'

export const label = ({ protocol, scenario, nodes, size, seed }: Run): string =>
  `${protocol}, ${scenario}, ${nodes} members, ${formatSize(size)}, seed ${seed}`

const timesFloor = ({ bytesAfterGst, floorBytes }: Result): string | undefined =>
  floorBytes === 0 ? undefined : (bytesAfterGst / floorBytes).toFixed(3)

const verdict = ({ failure }: Result): string => (failure === undefined ? 'all passed' : `${failure.check} failed`)

export function printRun(result: Result): void {
  const { options, faulty, heights, values, crashes, latencyDeltas, traffic } = result
  const ratio = timesFloor(result)
  const field = (name: string, text: string): void => print(`  ${name.padEnd(17)}${text}`)
  print(label(options))
  field('Checks', verdict(result))
  field('Heights decided', `${heights}, of which ${values} with a value`)
  if (faulty.length > 0) field('Faulty members', faulty.join(', '))
  if (crashes > 0) field('Restarts', String(crashes))
  field(
    'Latency',
    `${latencyDeltas.toFixed(1)} δ after GST (${((latencyDeltas * options.deltaMs) / 1000).toFixed(2)} s)`
  )
  if (result.gstDeltas > 0) field('Sent before GST', formatSize(traffic.beforeGst.bytes))
  field('Sent after GST', formatSize(result.bytesAfterGst) + (ratio === undefined ? '' : `, ${ratio} times the floor`))
  for (const [phase, bytes] of Object.entries(traffic.afterGst.byPhase)) {
    if (bytes > 0) field(`  ${phase}`, formatSize(bytes))
  }
  field('Busiest member', formatSize(Math.max(...traffic.afterGst.bySender)))
}

const COLUMNS = {
  protocol: 10,
  scenario: 13,
  nodes: 5,
  size: 9,
  seed: 6,
  'after GST': 10,
  '× floor': 9,
  'latency δ': 9
}

function printCells(cells: readonly (string | number)[]): void {
  const widths = Object.values(COLUMNS)
  const pad = (cell: string | number, index: number): string =>
    String(cell)[index < 2 ? 'padEnd' : 'padStart'](widths[index] ?? 0)
  print(cells.map(pad).join('  '))
}

export function printHeading(): void {
  printCells([...Object.keys(COLUMNS), 'checks'])
}

export function printRow(result: Result): void {
  const { protocol, scenario, nodes, size, seed } = result.options
  const cost = [formatSize(result.bytesAfterGst), timesFloor(result) ?? '-', result.latencyDeltas.toFixed(1)]
  printCells([protocol, scenario, nodes, formatSize(size), seed, ...cost, verdict(result)])
}

/** Collects the bytes of each series of runs that differ only in their members and seed. */
export class Growth {
  readonly #series = new Map<string, [number, number][]>()

  add({ options: { protocol, scenario, size, nodes }, bytesAfterGst }: Result): void {
    const name = `${protocol}, ${scenario}, ${formatSize(size)}`
    const points = this.#series.get(name) ?? []
    this.#series.set(name, points)
    if (bytesAfterGst > 0) points.push([nodes, bytesAfterGst])
  }

  print(): void {
    for (const [name, points] of this.#series) {
      if (new Set(points.map(([nodes]) => nodes)).size < 3) continue
      print(`${name}: bytes grow as n^${fitPowerLaw(points).exponent.toFixed(2)}`)
    }
  }
}
