import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { extname, relative, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

/** By path, with no leading slash. */
export type Files = Record<string, string | Uint8Array>

export interface Site {
  url: string
  close(): Promise<void>
}

const PAGES = fileURLToPath(new URL('../pages', import.meta.url))

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.wasm': 'application/wasm'
}

/** Loads `page.js`, whose exports a test can then call. */
const INDEX = `<!doctype html><link rel="icon" href="data:,"><script>globalThis.exported = import('./page.js')</script>`

/** Bundles a module of pages/ as NAME.js, with no polyfill, alias or plug-in. Name a worker's module anything but `page`. */
export async function bundlePage(entry: string, name = 'page'): Promise<Files> {
  const { outputFiles } = await build({
    entryPoints: { [name]: resolve(PAGES, entry) },
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'browser',
    outdir: PAGES,
    write: false,
    logLevel: 'silent'
  })
  return Object.fromEntries(outputFiles.map(({ path, contents }) => [relative(PAGES, path), contents]))
}

/** On loopback, which a browser takes for a secure context. */
export async function serveFiles(files: Files): Promise<Site> {
  const all = new Map(Object.entries({ 'index.html': INDEX, ...files }))
  const server = createServer((request, response) => {
    const path = new URL(request.url ?? '/', 'http://localhost').pathname.slice(1) || 'index.html'
    const type = TYPES[extname(path)] ?? 'application/octet-stream'
    response.writeHead(all.has(path) ? 200 : 404, { 'content-type': type }).end(all.get(path))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    async close() {
      server.close().closeAllConnections()
      await once(server, 'close')
    }
  }
}
