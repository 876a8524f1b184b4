// Serves the page, the cluster file, and a switch for each member. The mosaic itself never passes through here.
import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server } from 'node:http'
import { basename, extname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import type { Member } from './members.js'

const TYPES = new Map([
  ['.html', 'text/html; charset=utf-8'],
  ['.css', 'text/css'],
  ['.js', 'text/javascript'],
  ['.json', 'application/json'],
  ['.svg', 'image/svg+xml']
])

const POLICY = [
  "default-src 'self'",
  "script-src 'self' 'wasm-unsafe-eval'",
  "worker-src 'self' blob:",
  "connect-src 'self' ws://127.0.0.1:*",
  "frame-ancestors 'none'"
].join('; ')

async function bundlePage(): Promise<[string, Uint8Array][]> {
  const { outputFiles } = await build({
    absWorkingDir: fileURLToPath(new URL('../src/page', import.meta.url)),
    entryPoints: ['index.html', 'icon.svg', 'style.css', 'main.ts'],
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    outdir: 'out',
    write: false
  })
  return outputFiles.map(({ path, contents }) => [basename(path), contents])
}

/** Another site must not work the switches, whether by a form or by a name that it points at loopback. */
const isOurs = ({ headers: { host = '', origin } }: IncomingMessage): boolean =>
  /^(127\.0\.0\.1|localhost)(:\d+)?$/.test(host) && (origin === undefined || origin === `http://${host}`)

export async function serve(port: number, cluster: string, members: Member[]): Promise<Server> {
  const files = new Map<string, string | Uint8Array>([...(await bundlePage()), ['cluster.json', cluster]])
  const switches = new Map(
    members.flatMap((member, index) => [
      [`members/${index}/start`, () => member.start()],
      [`members/${index}/kill`, () => member.kill()]
    ])
  )
  const server = createServer((request, response) => {
    const path = (request.url ?? '/').slice(1).replace(/\?.*/, '') || 'index.html'
    const action = request.method === 'POST' ? switches.get(path) : undefined
    const type = TYPES.get(extname(path))
    if (!isOurs(request)) {
      response.writeHead(403).end()
    } else if (action !== undefined) {
      action().then(
        () => response.writeHead(204).end(),
        (error: unknown) => response.writeHead(500).end(String(error))
      )
    } else if (files.has(path) && type !== undefined) {
      response.writeHead(200, { 'content-type': type, 'content-security-policy': POLICY }).end(files.get(path))
    } else {
      response.writeHead(404).end()
    }
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  return server
}
