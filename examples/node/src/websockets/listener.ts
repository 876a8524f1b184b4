import { once } from 'node:events'
import http from 'node:http'
import https from 'node:https'
import type { AddressInfo, Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import { type Listener, type ListenerEvents, type Logger, TypedEventEmitter, type Upgrader } from '@libp2p/interface'
import { getThinWaistAddresses } from '@libp2p/utils'
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr'
import { type WebSocket, WebSocketServer } from 'ws'
import { toError } from '../errors.js'
import type { Tls } from '../home/tls.js'
import { listen, ListenError, listenTarget, tcpAddress } from '../listen.js'
import { SOCKET_OPTIONS, WebSocketConnection } from './connection.js'

/** For a caller to ask for a WebSocket. Until then libp2p does not know of it, and none of its limits apply. */
const GREETING_MS = 10_000

/** Callers who have not asked yet. Past this the oldest goes, so that silent ones cannot shut the door. */
const MAX_UNGREETED = 256

const callerOf = ({ remoteAddress, remotePort }: Socket): string => `${String(remoteAddress)} ${String(remotePort)}`

export class WebSocketListener extends TypedEventEmitter<ListenerEvents> implements Listener {
  private readonly webSockets = new WebSocketServer({ ...SOCKET_OPTIONS, noServer: true })
  /** By address and port, since TLS gives the request another socket. Oldest first. */
  private readonly ungreeted = new Map<string, Socket>()
  private readonly closing = new AbortController()
  private server: http.Server | undefined
  private addresses: Multiaddr[] = []

  constructor(
    private readonly upgrader: Upgrader,
    private readonly log: Logger,
    private readonly tls: Tls | undefined
  ) {
    super()
  }

  async listen(address: Multiaddr): Promise<void> {
    const target = listenTarget(address.toString())
    if (target === undefined) throw new ListenError(`Cannot listen on ${address.toString()}`)
    const secure = target.kind === 'wss'
    if (secure && this.tls === undefined) throw new ListenError(`${address.toString()} needs a certificate`)
    const server: http.Server = secure ? https.createServer({ ...this.tls }) : http.createServer()
    server.on('connection', (socket) => this.onCaller(socket))
    server.on('request', (_, response) => {
      response.writeHead(426, { upgrade: 'websocket', connection: 'close' }).end('This port is for libp2p.\n')
    })
    server.on('upgrade', (request: http.IncomingMessage, socket: Duplex, head: Buffer) =>
      this.webSockets.handleUpgrade(request, socket, head, (webSocket) => this.onWebSocket(webSocket, request.socket))
    )
    await listen(server, target.host, target.port, { ipv6Only: true })
    this.server = server.on('error', (error) => this.log.error('could not accept a caller: %e', error))
    const { port } = server.address() as AddressInfo
    const bound = getThinWaistAddresses(multiaddr(tcpAddress(target.host, port)))
    this.addresses = bound.map((each) => each.encapsulate(secure ? '/tls/ws' : '/ws'))
    this.safeDispatchEvent('listening')
  }

  getAddrs(): Multiaddr[] {
    return this.addresses
  }

  updateAnnounceAddrs(): void {
    // They are announced as they are.
  }

  async close(): Promise<void> {
    const { server } = this
    this.server = undefined
    if (server === undefined) return
    this.closing.abort()
    server.close()
    for (const socket of this.ungreeted.values()) socket.destroy()
    for (const webSocket of this.webSockets.clients) webSocket.terminate()
    await once(server, 'close')
    this.safeDispatchEvent('close')
  }

  private onCaller(socket: Socket): void {
    const caller = callerOf(socket)
    const isUngreeted = (): boolean => this.ungreeted.get(caller) === socket
    this.ungreeted.get(caller)?.destroy()
    this.ungreeted.set(caller, socket)
    const timer = setTimeout(() => isUngreeted() && socket.destroy(), GREETING_MS)
    socket.on('close', () => {
      clearTimeout(timer)
      if (isUngreeted()) this.ungreeted.delete(caller)
    })
    for (const [oldest, waiting] of this.ungreeted) {
      if (this.ungreeted.size <= MAX_UNGREETED) break
      this.ungreeted.delete(oldest)
      waiting.destroy()
    }
  }

  private onWebSocket(webSocket: WebSocket, socket: Socket): void {
    const { remoteAddress, remotePort } = socket
    if (remoteAddress === undefined || remotePort === undefined) return webSocket.terminate()
    this.ungreeted.delete(callerOf(socket))
    const remoteAddr = multiaddr(`${tcpAddress(remoteAddress.replace(/%.*/, ''), remotePort)}/ws`)
    const connection = new WebSocketConnection(webSocket, { remoteAddr, direction: 'inbound', log: this.log })
    this.upgrader
      .upgradeInbound(connection, { signal: this.closing.signal })
      .catch((error: unknown) => connection.abort(toError(error)))
  }
}
