// The construction itself, step by step. It is synchronous, and runs in a worker thread on arguments whose sizes
// `proofs.ts` has checked.
import { sha256 } from '#platform'
import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { pack, unpack } from './cells.js'
import { encodeStatement, type Engine } from './engine.js'
import { InvalidParametersError } from './errors.js'
import type { Dispersal, Subject } from './interface.js'
import { compile, type Program } from './program.js'
import type { Definition } from './rules/definition.js'
import { predicate } from './rules/predicate.js'
import { type Shape, shapeOf } from './shape.js'
import { buildTree, rootOf } from './shard-tree.js'

export interface Setting {
  clusterId: Uint8Array
  members: number
  ruleId: string
  definition: Definition
}

export class Scheme {
  readonly program: Program
  private readonly check: (value: Uint8Array) => void

  constructor(
    private readonly setting: Setting,
    readonly engine: Engine
  ) {
    this.program = compile(setting.definition)
    this.check = predicate(setting.definition)
  }

  /** Everything that the verifier takes from the cluster and the header. It opens the transcript. */
  describe({ height, proposer, length }: Subject): { shape: Shape; context: Uint8Array; statement: Uint8Array } {
    const { clusterId, members, ruleId } = this.setting
    const rest = [ruleId, members, height, proposer, length].join('/')
    const context = sha256(clusterId, utf8ToBytes(rest))
    const shape = shapeOf(this.program, members, length)
    return { shape, context, statement: encodeStatement(context, shape, this.program) }
  }

  prove(subject: Subject, value: Uint8Array): Dispersal {
    this.check(value)
    const { engine } = this
    const { shape, context, statement } = this.describe(subject)
    const encoded = engine.call('encode', statement, pack(this.program, value))
    const { root, shards } = buildTree(
      context,
      Array.from({ length: shape.members }, (_, i) =>
        encoded.subarray(i * shape.symbolBytes, (i + 1) * shape.symbolBytes)
      )
    )
    const roots = concatBytes(root, engine.call('commit', statement))
    const claim = concatBytes(roots, engine.call('fingerprint', statement, roots))
    engine.call('witness', statement, claim)
    return { claim, proof: engine.call('prove', statement, claim).slice(), shards }
  }

  verifyProof(subject: Subject, claim: Uint8Array, proof: Uint8Array): boolean {
    return this.engine.accepts('verify', this.describe(subject).statement, claim, proof)
  }

  verifyShard(subject: Subject, claim: Uint8Array, position: number, shard: Uint8Array): boolean {
    const { shape, context, statement } = this.describe(subject)
    const symbol = shard.subarray(0, shape.symbolBytes)
    const root = rootOf(context, position, symbol, shard.subarray(shape.symbolBytes))
    if (root.some((byte, index) => byte !== claim[index])) return false
    return this.engine.accepts('matches', statement, claim, Uint8Array.of(position), symbol)
  }

  decode(subject: Subject, positions: number[], shards: Uint8Array[]): Uint8Array {
    const { shape, statement } = this.describe(subject)
    const symbols = shards.map((shard) => shard.subarray(0, shape.symbolBytes))
    const cells = this.engine.call('decode', statement, Uint8Array.from(positions), ...symbols)
    if (cells.length === 0) throw new InvalidParametersError('A shard is malformed: decode takes only verified shards')
    return unpack(this.program, cells, subject.length)
  }
}
