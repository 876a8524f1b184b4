// A cheating prover. It runs the real module, skips the rule's check, and lets a test edit what each step produces.
import { readFileSync } from 'node:fs'
import { expect } from 'chai'
import { STRENGTH } from '../bench/security.js'
import { pack } from '../dist/cells.js'
import { Engine } from '../dist/engine.js'
import { engineFiles } from '../dist/files.js'
import type { Rule } from '../dist/index.js'
import { definitionOf } from '../dist/rules/rule.js'
import { Scheme } from '../dist/scheme.js'
import { buildTree } from '../dist/shard-tree.js'
import { clusterId, PRIME, subjectOf } from './samples.js'

const sharedEngine = new Engine(engineFiles().module)

export const schemeFor = (rule: Rule<unknown>, members = 4, engine = sharedEngine) =>
  new Scheme({ clusterId, members, ruleId: rule.id, definition: definitionOf(rule) }, engine)

export type SetCell = (row: number, column: number, value: bigint) => void

export interface Cheat {
  members?: number
  engine?: Engine
  /** The length to claim, in place of the value's. */
  length?: number
  /** Edits the matrix before anything is made from it. */
  cells?: (set: SetCell) => void
  /** Makes the shards from this value, while C commits to the other. */
  shardsOf?: Uint8Array
  /** Edits the shards before R is computed. */
  symbols?: (symbols: Uint8Array[]) => void
  /** Takes the fingerprints from this value. */
  fingerprintsOf?: Uint8Array
  /** Edits y before β is drawn. */
  y?: (y: BigUint64Array) => void
  witness?: (set: SetCell) => void
}

function setter(buffer: ArrayBufferLike, offset: number, width: number): SetCell {
  return (row, column, value) =>
    new DataView(buffer).setBigUint64(offset + 8 * (row * width + column), (value + PRIME) % PRIME, true)
}

export function forge(rule: Rule<unknown>, value: Uint8Array, cheat: Cheat = {}) {
  const scheme = schemeFor(rule, cheat.members, cheat.engine)
  const { engine, program } = scheme
  const subject = { ...subjectOf(value), length: cheat.length ?? value.length }
  const { shape, context, statement } = scheme.describe(subject)
  const cells = pack(program, value)
  cheat.cells?.(setter(cells.buffer, 0, program.width))
  // Each step works on the cells that were last encoded.
  const load = (other?: Uint8Array) => engine.call('encode', statement, other ? pack(program, other) : cells)

  const encoded = load(cheat.shardsOf)
  const size = shape.symbolBytes
  const symbols = Array.from({ length: shape.members }, (_, i) => encoded.slice(i * size, (i + 1) * size))
  cheat.symbols?.(symbols)
  const { root, shards } = buildTree(context, symbols)
  load()
  const roots = Buffer.concat([root, engine.call('commit', statement)])
  load(cheat.fingerprintsOf)
  const y = engine.call('fingerprint', statement, roots).slice()
  cheat.y?.(new BigUint64Array(y.buffer))
  const claim = new Uint8Array(Buffer.concat([roots, y]))
  load()
  const address = Buffer.from(engine.call('witness', statement, claim)).readUInt32LE()
  cheat.witness?.(setter(engine.memory, address, program.witnessWidth))
  return { subject, claim, proof: engine.call('prove', statement, claim).slice(), shards }
}

export { STRENGTH }

/** A copy of the module with other parameters. */
export function engineWith(strength: number[]) {
  const code = readFileSync(new URL('../wasm/stark.wasm', import.meta.url))
  const [from, to] = [STRENGTH, strength].map((words) => Buffer.from(Uint32Array.from(words).buffer))
  const at = code.indexOf(from)
  expect(at, 'the place of the parameters').to.be.above(0).and.to.equal(code.lastIndexOf(from))
  code.set(to, at)
  return new Engine(new WebAssembly.Module(code))
}
