// The HTTP server: what every request must pass before it reaches a route.
import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { Duplex } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Config } from '../home/config.js'
import { listen } from '../listen.js'
import { checkOrigin, hasToken } from './access.js'
import { HEADERS_MS, limitStrayBody, refuseUnreadable } from './connection.js'
import { Exchange, SILENCE_MS } from './exchange.js'
import { type Limits, Quota } from './quota.js'
import { refusal } from './refusal.js'

export interface Route {
  /** A POST needs the token. */
  method: 'GET' | 'POST'
  /** Its group, if it has one, goes to `handle`. */
  path: RegExp
  parameters?: readonly string[]
  handle: (exchange: Exchange, part: string) => Promise<void> | void
}

export interface ApiInit {
  config: Config['api']
  token: string
  limits: Limits
  onError: (error: unknown) => void
}

export interface Api {
  /** Until this is called, every request is told that the node is starting. */
  serve(routes: readonly Route[]): void
  setLimits(limits: Limits): void
  stop(): Promise<void>
}

const MAX_CONNECTIONS = 768
/** How long the last answers have to leave at a stop. */
const GOODBYE_MS = 1000

const HEADERS = new Map([
  ['cache-control', 'no-store'],
  ['content-security-policy', "default-src 'none'; frame-ancestors 'none'; sandbox"],
  ['cross-origin-opener-policy', 'same-origin'],
  ['cross-origin-resource-policy', 'same-origin'],
  ['referrer-policy', 'same-origin'],
  ['x-content-type-options', 'nosniff']
])

function findRoute(routes: readonly Route[], { path, request, response }: Exchange): Route {
  const candidates = routes.filter((route) => route.path.test(path))
  const route = candidates.find(({ method }) => method === (request.method === 'HEAD' ? 'GET' : request.method))
  if (route !== undefined) return route
  if (candidates.length === 0) throw refusal('NotFoundError', 'There is no such path. The API is under /v1/.')
  const allowed = candidates.map(({ method }) => method).join(', ')
  response.setHeader('allow', allowed)
  throw refusal('MethodNotAllowedError', `This path takes ${allowed}`)
}

/** @throws ListenError */
export async function startApi({ config, token, limits, onError }: ApiInit): Promise<Api> {
  const quotas = { operator: new Quota(limits), anonymous: new Quota(limits) }
  const responses = new WeakMap<Duplex, ServerResponse>()
  let routes: readonly Route[] | undefined

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const isOperator = hasToken(request, token)
    const exchange = new Exchange(request, response, isOperator ? quotas.operator : quotas.anonymous)
    response.setHeaders(HEADERS)
    if (response.socket !== null) responses.set(response.socket, response)
    try {
      checkOrigin(request, [config.host, ...config.names])
      exchange.quota.countRequest()
      // A response that waits behind another never learns that its client left, and would keep its quota.
      if (response.socket === null) throw refusal('BadRequestError', 'Wait for an answer before the next request')
      exchange.hold('requests')
      // A wrong token fails on reads too, so that a client notices when another node has the port.
      if (!isOperator && (request.method === 'POST' || request.headers.authorization !== undefined)) {
        throw refusal('UnauthorizedError', "Send Authorization: Bearer TOKEN, with the api-token of this node's home")
      }
      if (routes === undefined) throw refusal('StoppedError', 'The node is still starting')
      const route = findRoute(routes, exchange)
      exchange.checkParameters(route.parameters ?? [])
      await route.handle(exchange, route.path.exec(exchange.path)?.[1] ?? '')
    } catch (error) {
      if (!exchange.signal.aborted && !request.socket.destroyed && exchange.fail(error) === 500) onError(error)
    }
    if (!isOperator) limitStrayBody(request)
  }

  const onRequest = (request: IncomingMessage, response: ServerResponse): void =>
    void answer(request, response).catch(onError)
  // Only silence ends a transfer. Node's default would end any upload after 300 s.
  const timeouts = { requestTimeout: 0, headersTimeout: HEADERS_MS, connectionsCheckingInterval: 2000 }
  const server = createServer({ ...timeouts, keepAlive: true }, onRequest)
  server.on('clientError', (error, socket) => refuseUnreadable(error, socket, responses.get(socket)))
  server.on('checkContinue', onRequest).setTimeout(SILENCE_MS).maxConnections = MAX_CONNECTIONS
  await listen(server, config.host, config.port)
  server.on('error', onError)

  return {
    serve: (all) => void (routes = all),
    setLimits: (next) => Object.values(quotas).forEach((quota) => quota.resize(next)),
    async stop() {
      const closed = once(server.close(), 'close')
      await Promise.race([closed, sleep(GOODBYE_MS, undefined, { ref: false })])
      server.closeAllConnections()
      await closed
    }
  }
}
