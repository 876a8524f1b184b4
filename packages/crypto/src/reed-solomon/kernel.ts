// Runs the WebAssembly kernel (assembly/kernel.ts) over buffers of any length.
//
// Each offset of a matrix product is independent of the others. So we copy a stripe of every input in, multiply, and
// copy a stripe of every output back: the kernel's memory stays at about 2 MiB, however large the value is.
import { BackendUnavailableError } from '../errors.js'
import { kernelBinary } from '../generated/kernel.js'
import { FIELD_SIZE, multiply } from './field.js'

export interface Kernel {
  /**
   * Sets output r to Σ matrix[r][c] · input c, for at most 256 inputs and 256 outputs. Each output is `bytes` long.
   * An input that is shorter counts as padded with zeros.
   */
  multiply(matrix: Uint8Array, inputs: readonly Uint8Array[], outputs: readonly Uint8Array[], bytes: number): void
}

/** TypeScript declares WebAssembly only together with the whole DOM. */
declare const WebAssembly: {
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer }
  Module: new (binary: Uint8Array) => object
  Instance: new (module: object, imports: object) => { exports: { multiply: (...parameters: number[]) => void } }
}

/**
 * Long enough to hide the cost of a copy, and short enough for the stripes to stay in the second-level cache. It is an
 * odd number of cache lines, because stripes a power of two apart would all compete for the same few sets.
 */
const STRIPE_BYTES = 63 * 64

const PAGE_BYTES = 65536
const TABLE_BYTES = 32

// The layout of memory. The kernel rounds rows up to 2 and bytes to 32, and both bounds are such multiples already.
const TABLES = 0
const MATRIX = TABLES + FIELD_SIZE * TABLE_BYTES
const INPUTS = MATRIX + FIELD_SIZE * FIELD_SIZE
const OUTPUTS = INPUTS + FIELD_SIZE * STRIPE_BYTES
const PAGES = Math.ceil((OUTPUTS + FIELD_SIZE * STRIPE_BYTES) / PAGE_BYTES)

/** Views of `count` consecutive pieces. Those that run past the end of `bytes` are short, or empty. */
export function cut(bytes: Uint8Array, count: number, pieceBytes: number): Uint8Array[] {
  return Array.from({ length: count }, (_, index) => bytes.subarray(index * pieceBytes, (index + 1) * pieceBytes))
}

function instantiate(): Kernel {
  const memory = new WebAssembly.Memory({ initial: PAGES, maximum: PAGES })
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(kernelBinary), { env: { memory } })
  const heap = new Uint8Array(memory.buffer)
  for (let constant = 0; constant < FIELD_SIZE; constant++) {
    for (let nibble = 0; nibble < 16; nibble++) {
      heap[TABLES + constant * TABLE_BYTES + nibble] = multiply(constant, nibble)
      heap[TABLES + constant * TABLE_BYTES + 16 + nibble] = multiply(constant, nibble << 4)
    }
  }

  return {
    multiply(matrix, inputs, outputs, bytes) {
      if (outputs.length === 0) return
      heap.set(matrix, MATRIX)
      for (let offset = 0; offset < bytes; offset += STRIPE_BYTES) {
        const width = Math.min(STRIPE_BYTES, bytes - offset)
        inputs.forEach((input, column) => {
          const address = INPUTS + column * STRIPE_BYTES
          const stripe = input.subarray(offset, offset + width)
          heap.set(stripe, address)
          if (stripe.length < width) heap.fill(0, address + stripe.length, address + width)
        })
        exports.multiply(TABLES, MATRIX, INPUTS, OUTPUTS, STRIPE_BYTES, outputs.length, inputs.length, width)
        outputs.forEach((output, row) => {
          const address = OUTPUTS + row * STRIPE_BYTES
          output.set(heap.subarray(address, address + width), offset)
        })
      }
    }
  }
}

let shared: Kernel | undefined

/** One instance serves every codec: a call runs to its end, and needs nothing from the call before. */
export function loadKernel(): Kernel {
  try {
    return (shared ??= instantiate())
  } catch (cause) {
    throw new BackendUnavailableError(`The Reed-Solomon kernel needs WebAssembly with SIMD: ${String(cause)}`, {
      cause
    })
  }
}
