// The two files that this package finds by its own location. A bundler moves the code, and leaves them behind.
import { accessSync, readFileSync } from 'node:fs'
import { EngineError } from './errors.js'

/** Node has this global, but its types come only with the browser's. */
declare const WebAssembly: { Module: new (bytes: Uint8Array) => object }

interface EngineFiles {
  /** Compiled once, and handed to every thread, so that its optimised code outlives a thread that is ended. */
  module: object
  worker: URL
}

function load<T>(name: string, action: () => T): T {
  try {
    return action()
  } catch (cause) {
    throw new EngineError(
      `@dare-consensus/stark cannot load its ${name} (${String(cause)}). If this program is a bundle, leave the ` +
        'package out of it (for esbuild, --external:@dare-consensus/stark), and install it beside the bundle',
      { cause }
    )
  }
}

let found: EngineFiles | undefined

export function engineFiles(): EngineFiles {
  return (found ??= {
    module: load(
      'stark.wasm',
      () => new WebAssembly.Module(readFileSync(new URL('../wasm/stark.wasm', import.meta.url)))
    ),
    worker: load('worker.js', () => {
      const url = new URL('./worker.js', import.meta.url)
      accessSync(url)
      return url
    })
  })
}
