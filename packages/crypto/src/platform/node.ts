// What differs between runtimes, for Node. portable.ts has the same exports.
import { hash } from 'node:crypto'
import { createRequire } from 'node:module'

/** Not a Buffer, whose `slice` shares memory and which is never deeply equal to a plain Uint8Array. */
export const sha256 = (data: Uint8Array): Uint8Array => new Uint8Array(hash('sha256', data, 'buffer'))

/** Loads a package that may not be installed. A bundler cannot see its name, and so leaves it out. */
export const importInstalled = (name: string): Promise<unknown> => import(name)

export function requireInstalled(name: string): unknown {
  // In a CommonJS bundle, `import.meta` is empty.
  return createRequire((import.meta as Partial<ImportMeta>).url ?? __filename)(name)
}

export function warn(message: string, code: string): void {
  process.emitWarning(message, { code })
}
