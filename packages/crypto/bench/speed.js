// Prints the README's tables. Build the package first. Each figure is the median of 9 runs, after 3 to warm up.
import { randomBytes } from 'node:crypto'
import { cpus } from 'node:os'
import { setImmediate } from 'node:timers/promises'
import { keyGeneration, loadBls, reedSolomon, sha256 } from '../dist/index.js'

const SIZES = [4, 16, 64, 256]
const WARM_UPS = 3
const RUNS = 9
const value = randomBytes(4 * 2 ** 20)

const faults = (n) => Math.floor((n - 1) / 3)
const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`)

async function medianMs(work) {
  const times = []
  for (let run = 0; run < WARM_UPS + RUNS; run++) {
    // Native objects are freed only between turns of the event loop.
    await setImmediate()
    const start = performance.now()
    work()
    if (run >= WARM_UPS) times.push(performance.now() - start)
  }
  return times.sort((a, b) => a - b)[(RUNS - 1) / 2]
}

/** `workloads(n)` gives the functions to time, by the name of their row. */
async function printTable(title, workloads, format) {
  const columns = await Promise.all(SIZES.map(workloads))
  console.log()
  printRow([title, ...SIZES.map((n) => `n = ${n}`)])
  printRow(['---', ...SIZES.map(() => '--:')])
  for (const name of Object.keys(columns[0])) {
    const cells = [name]
    for (const column of columns) cells.push(format(await medianMs(column[name])))
    printRow(cells)
  }
}

function coding(n) {
  const t = faults(n)
  const code = reedSolomon({ n, k: t + 1 })
  const symbols = [...code.encode(value).entries()]
  const parity = new Map(symbols.slice(-(t + 1)))
  const damaged = new Map(symbols.map(([at, symbol]) => [at, at < t ? randomBytes(symbol.length) : symbol]))
  if (code.correct(damaged, value.length)?.wrong.length !== t) throw new Error('Correcting failed')
  return {
    'encode all n symbols': () => code.encode(value),
    'decode from parity alone': () => code.decode(parity, value.length),
    'correct t of n symbols': () => code.correct(damaged, value.length)
  }
}

function signing(bls, n) {
  const threshold = n - faults(n)
  const keys = { ...bls.deal({ members: n, threshold }), threshold }
  const group = bls.group(keys)
  const message = sha256(value)
  const signers = keys.secretShares.map((secret) => bls.signer(secret))
  // A quorum with gaps: consecutive members have whole numbers for weights, which can be quicker.
  const quorum = [...signers.entries()].filter(([member]) => member % 3 !== 2)
  const shares = new Map(quorum.map(([member, signer]) => [member, signer.sign(message)]))
  const { signature } = group.combine(message, shares)
  if (signature === undefined) throw new Error('Combining failed')
  return {
    sign: () => signers[0].sign(message),
    verify: () => group.verify(message, signature),
    'combine and verify': () => group.combine(message, shares),
    'validate the keys, once': () => bls.group(keys)
  }
}

async function dealing(backend, n) {
  const party = await keyGeneration({ ceremony: sha256(value), members: n, threshold: n - faults(n), self: 0, backend })
  // The last member but one has the most bits set in its abscissa, and so takes the longest.
  const dealt = party.dealingFor(n - 2)
  if (party.check(0, n - 2, dealt) !== undefined) throw new Error('Checking failed')
  return { 'check one of n dealings': () => party.check(0, n - 2, dealt) }
}

console.log(`Node ${process.version} on ${cpus()[0].model}, ${cpus().length} cores`)
await printTable('Reed-Solomon, MB/s', coding, (ms) => Math.round(value.length / ms / 1000))
for (const backend of ['native', 'portable']) {
  const bls = await loadBls({ backend })
  await printTable(
    `BLS, ${backend}, ms`,
    async (n) => ({ ...signing(bls, n), ...(await dealing(backend, n)) }),
    (ms) => ms.toFixed(ms < 10 ? 1 : 0)
  )
}
