// Redraws docs/plots, and prints the tables of docs/simulator.md.
import { mkdirSync, writeFileSync } from 'node:fs'
import { fitPowerLaw, PROTOCOL_NAMES, simulate } from '../dist/index.js'
import { chart } from './chart.js'

const FOLDER = new URL('../../../docs/plots/', import.meta.url)
const MIB = 2 ** 20
const SCENARIOS = { good: 'No faults', shift: 'Adversarial shift' }
const COUNTS = [4, 16, 49, 100, 169, 256]
const FITTED = COUNTS.slice(1)
const EXTRAPOLATED = [256, 1024, 4096]
/** A claim grows with n, so a fit of `stark` would not hold far outside its range. */
const EXTRAPOLATED_NAMES = PROTOCOL_NAMES.filter((protocol) => protocol !== 'stark')
const SIZES = [2 ** 10, 2 ** 13, 2 ** 16, 2 ** 19, 2 ** 22, 2 ** 25]
/** For the plots against L. */
const NODES = 100
const GIGABIT = 125e6
const DELTA_MS = 500

/** Okabe and Ito's colours, which stay apart for colour-blind readers. */
const COLOURS = ['#0072b2', '#009e73', '#d55e00', '#cc79a7']
const styleOf = (protocol) => {
  const index = PROTOCOL_NAMES.indexOf(protocol)
  return { colour: COLOURS[index], radius: 2 + 1.5 * index }
}
const FLOOR = { colour: '#000', dashes: '2 3', width: 1.5 }
const GUESS = { dashes: '7 4', width: 1.5 }
const APART = { colour: styleOf('stark').colour, dashes: '2 2' }

const results = new Map()

function measure(options) {
  const key = JSON.stringify(options)
  if (!results.has(key)) {
    console.error(key)
    const result = simulate({ ...options, deltaMs: DELTA_MS })
    if (result.failure !== undefined) throw new Error(`${result.failure.message}\n${result.failure.replay}`)
    if (result.values !== 1) throw new Error(`No value was decided in ${key}`)
    results.set(key, result)
  }
  return results.get(key)
}

const at = (protocol, scenario, nodes, size = MIB) => measure({ protocol, scenario, nodes, size })

const proofsApart = ({ traffic: { afterGst } }) => afterGst.bytes - afterGst.proofBytes

/** bytes = a·nᵇ·L + c·nᵈ. Values of one byte give the second term: the small messages, but for those of a transfer. */
function formula(protocol, scenario) {
  const bytes = (nodes, size) => at(protocol, scenario, nodes, size).bytesAfterGst
  const copies = fitPowerLaw(FITTED.map((nodes) => [nodes, (bytes(nodes, MIB) - bytes(nodes, 1)) / MIB]))
  const small = fitPowerLaw(FITTED.map((nodes) => [nodes, bytes(nodes, 1)]))
  const term = ({ factor, exponent }, nodes) => factor * nodes ** exponent
  const show = ({ factor, exponent }) => `${factor.toPrecision(3)} n^${exponent.toFixed(2)}`
  return {
    perByte: (nodes) => term(copies, nodes) + term(small, nodes) / MIB,
    text: `${show(copies)} L + ${show(small)}`
  }
}

function draw(name, { xs, xTicks = xs, y, floor, floorName, guess, apart, ...figure }) {
  const panels = Object.entries(SCENARIOS).map(([scenario, title]) => ({
    title,
    xTicks,
    series: [
      ...PROTOCOL_NAMES.flatMap((protocol) => {
        const style = styleOf(protocol)
        const measured = { style, points: xs.map((x) => [x, y(protocol, scenario, x)]) }
        if (guess === undefined || !EXTRAPOLATED_NAMES.includes(protocol)) return measured
        const points = EXTRAPOLATED.map((x) => [x, guess(protocol, scenario, x)])
        return [measured, { style: { colour: style.colour, ...GUESS }, points }]
      }),
      ...(apart === undefined ? [] : [{ style: APART, points: xs.map((x) => [x, apart(scenario, x)]) }]),
      { style: FLOOR, points: xTicks.map((x) => [x, floor(x)]) }
    ]
  }))
  const legend = [
    ...PROTOCOL_NAMES.map((protocol) => [protocol, styleOf(protocol)]),
    ...(apart === undefined ? [] : [['stark, proofs apart', APART]]),
    [floorName, FLOOR],
    ...(guess === undefined ? [] : [['extrapolated, not run', { colour: '#666', ...GUESS }]])
  ]
  writeFileSync(new URL(`${name}.svg`, FOLDER), chart({ ...figure, panels, legend }))
}

const againstMembers = { xs: COUNTS, xLabel: 'Members, n', formatX: String }
const formatSize = (size) => (size < MIB ? `${size / 1024} KiB` : `${size / MIB} MiB`)
const againstSize = { xs: SIZES, xLabel: 'Size of a value, L', formatX: formatSize }

mkdirSync(FOLDER, { recursive: true })
draw('bytes-by-members', {
  ...againstMembers,
  xTicks: [4, 16, 64, ...EXTRAPOLATED],
  title: 'Bytes against members, for a value of 1 MiB',
  yLabel: 'Bytes sent after GST, per byte of value',
  y: (protocol, scenario, nodes) => at(protocol, scenario, nodes).bytesAfterGst / MIB,
  apart: (scenario, nodes) => proofsApart(at('stark', scenario, nodes)) / MIB,
  guess: (protocol, scenario, nodes) => formula(protocol, scenario).perByte(nodes),
  floor: (nodes) => nodes - 1,
  floorName: 'floor: n − 1'
})
draw('bytes-by-size', {
  ...againstSize,
  title: `Bytes against the size of a value, for ${NODES} members`,
  yLabel: 'Bytes sent after GST, per byte of value',
  y: (protocol, scenario, size) => at(protocol, scenario, NODES, size).bytesAfterGst / size,
  apart: (scenario, size) => proofsApart(at('stark', scenario, NODES, size)) / size,
  floor: () => NODES - 1,
  floorName: 'floor: n − 1'
})
draw('latency-by-members', {
  ...againstMembers,
  title: 'Latency against members, when every message takes δ',
  yLabel: 'From GST to the last decision, in δ',
  y: (protocol, scenario, nodes) => at(protocol, scenario, nodes).latencyDeltas,
  floor: () => 1,
  floorName: 'floor: one broadcast'
})
const seconds = (protocol, scenario, size) =>
  (measure({ protocol, scenario, nodes: NODES, size, bytesPerSecond: GIGABIT }).latencyDeltas * DELTA_MS) / 1000
draw('latency-by-size', {
  ...againstSize,
  title: `Latency against the size of a value, for ${NODES} members with 1 Gbit/s each and δ = ${DELTA_MS} ms`,
  yLabel: 'From GST to the last decision, in seconds',
  y: seconds,
  floor: (size) => DELTA_MS / 1000 + size / GIGABIT,
  floorName: 'floor: one copy'
})

const row = (items) => console.log(`| ${items.join(' | ')} |`)

function table(title, head, cells, protocols = PROTOCOL_NAMES) {
  console.log(`\n${title}\n`)
  row(['Scenario', 'Protocol', ...head])
  row(Array(head.length + 2).fill('---'))
  for (const scenario of Object.keys(SCENARIOS)) {
    for (const protocol of protocols) row([`\`${scenario}\``, `\`${protocol}\``, ...cells(protocol, scenario)])
  }
}

const whole = (number) => Math.round(number).toLocaleString('en-US')
const growth = (figure, show) => (protocol, scenario) => {
  const value = (nodes) => figure(at(protocol, scenario, nodes))
  const { exponent } = fitPowerLaw(FITTED.map((nodes) => [nodes, value(nodes)]))
  return [...COUNTS.map((nodes) => show(value(nodes))), exponent.toFixed(2)]
}
const head = [...COUNTS.map((nodes) => `n = ${nodes}`), 'Exponent']
table(
  'Bytes per byte of value',
  head,
  growth(({ bytesAfterGst }) => bytesAfterGst / MIB, whole)
)
table(
  'The same, proofs apart',
  head,
  growth((result) => proofsApart(result) / MIB, whole),
  ['stark']
)
table(
  'Latency in δ',
  head,
  growth(({ latencyDeltas }) => latencyDeltas, whole)
)
table('Latency in seconds', SIZES.map(formatSize), (...series) =>
  SIZES.map((size) => seconds(...series, size).toFixed(1))
)
table(
  'Extrapolation',
  ['Fitted bytes', ...EXTRAPOLATED.slice(1).map((nodes) => `n = ${nodes}`)],
  (...series) => {
    const { text, perByte } = formula(...series)
    return [text, ...EXTRAPOLATED.slice(1).map((nodes) => whole(Number(perByte(nodes).toPrecision(2))))]
  },
  EXTRAPOLATED_NAMES
)

/** The least power of two, up to the largest of `SIZES`, at which `stark` sends less than `dare` under the shift. */
function breakEven(nodes) {
  const pays = (size) =>
    at('stark', 'shift', nodes, size).bytesAfterGst < at('dare', 'shift', nodes, size).bytesAfterGst
  let size = MIB
  while (size <= SIZES.at(-1) && !pays(size)) size *= 2
  if (size > SIZES.at(-1)) return 'never'
  while (pays(size / 2)) size /= 2
  return formatSize(size)
}

const compared = [4, 7, 10, 13, 16, 49, 100, 256]
console.log('\nWhere stark pays\n')
row(['n', ...compared])
row(Array(compared.length + 1).fill('---'))
row(['L from', ...compared.map(breakEven)])
