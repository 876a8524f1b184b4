// Calls into the WebAssembly module. `crate/src/abi.rs` describes each operation.
import type { Program } from './program.js'
import type { Shape } from './shape.js'

type Operation =
  'encode' | 'commit' | 'fingerprint' | 'witness' | 'prove' | 'verify' | 'matches' | 'decode' | 'estimate'

type Exports = Record<Operation | 'result_length', () => number> & {
  argument(length: number): number
  memory: { buffer: ArrayBuffer }
}

/** Node has this global, but its types come only with the browser's. */
declare const WebAssembly: {
  Instance: new (module: object) => { exports: Exports }
  RuntimeError: new () => Error
}

/** The dimensions and the program, after a hash of everything else that the proof is bound to. */
export function encodeStatement(context: Uint8Array, shape: Shape, { width, words }: Program): Uint8Array {
  const sizes = [shape.members, shape.blocks, shape.rows, shape.blockRows, shape.logHeight, width]
  const statement = new Uint8Array(context.length + 8 * (sizes.length + words.length))
  statement.set(context)
  const view = new DataView(statement.buffer, context.length)
  for (const [index, word] of [...sizes.map(BigInt), ...words].entries()) view.setBigUint64(8 * index, word, true)
  return statement
}

export class Engine {
  private instance: Exports | undefined

  constructor(private readonly module: object) {}

  /** The instance's memory. It grows, and never shrinks. */
  get memory(): ArrayBuffer {
    return this.exports.memory.buffer
  }

  /** The result is a view of the instance's memory, and lasts until the next call. */
  call(operation: Operation, statement: Uint8Array, ...inputs: Uint8Array[]): Uint8Array {
    const { exports } = this
    try {
      for (const input of [statement, ...inputs]) {
        // An address above 2 GiB arrives as a negative number.
        const address = exports.argument(input.length) >>> 0
        new Uint8Array(exports.memory.buffer).set(input, address)
      }
      const address = exports[operation]() >>> 0
      return new Uint8Array(exports.memory.buffer, address, exports.result_length() >>> 0)
    } catch (error) {
      // A trap unwinds nothing, so the instance's heap and stack can no longer be trusted.
      this.instance = undefined
      throw error
    }
  }

  /** Checks a peer's bytes. Plonky3's verifier may panic on a malformed proof, so a trap means "no". */
  accepts(operation: 'verify' | 'matches', statement: Uint8Array, ...inputs: Uint8Array[]): boolean {
    try {
      return this.call(operation, statement, ...inputs)[0] === 1
    } catch (error) {
      if (error instanceof WebAssembly.RuntimeError) return false
      throw error
    }
  }

  private get exports(): Exports {
    return (this.instance ??= new WebAssembly.Instance(this.module).exports)
  }
}
