// Serves the dashboard, which scripts/bundle-dashboard.js builds from ../dashboard.
import { readFile } from 'node:fs/promises'
import type { Route } from './server.js'

const ASSETS: [path: RegExp, file: string, type: string][] = [
  [/^\/$/, 'index.html', 'text/html; charset=utf-8'],
  [/^\/main\.js$/, 'main.js', 'text/javascript; charset=utf-8'],
  [/^\/style\.css$/, 'style.css', 'text/css; charset=utf-8'],
  [/^\/icon\.svg$/, 'icon.svg', 'image/svg+xml']
]

/** Nothing from outside, nothing inline, and no string is ever parsed as HTML. BLS needs WebAssembly. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self' 'wasm-unsafe-eval'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'"
].join('; ')

export function dashboardRoutes(): Route[] {
  return ASSETS.map(([path, file, type]) => {
    let content: Buffer | undefined
    return {
      method: 'GET',
      path,
      async handle(exchange) {
        content ??= await readFile(new URL(`../dashboard/${file}`, import.meta.url))
        exchange.send(type, content, 200, { 'content-security-policy': POLICY })
      }
    }
  })
}
