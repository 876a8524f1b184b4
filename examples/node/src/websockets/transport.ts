// libp2p over WebSockets, the same on the wire as @libp2p/websockets. With that package (10.1.21), one malformed frame
// from a stranger ends the process, an aborted connection stays open, and Node 20 cannot dial.
import { once } from 'node:events'
import { type ComponentLogger, serviceCapabilities, type Transport, transportSymbol } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'
import { WebSocket } from 'ws'
import { toError } from '../errors.js'
import type { Tls } from '../home/tls.js'
import { SOCKET_OPTIONS, WebSocketConnection } from './connection.js'
import { WebSocketListener } from './listener.js'
import { webSocketTarget } from './target.js'

const onlyWebSockets = (addresses: Multiaddr[]): Multiaddr[] =>
  addresses.filter((address) => webSocketTarget(address.toString()) !== undefined)

/** @param tls what a `wss` listener presents */
export function webSockets(tls?: Tls): (components: { logger: ComponentLogger }) => Transport {
  return ({ logger }) => {
    const log = logger.forComponent('dare:websockets')
    return {
      [transportSymbol]: true,
      [Symbol.toStringTag]: 'dare:websockets',
      [serviceCapabilities]: ['@libp2p/transport'],
      listenFilter: onlyWebSockets,
      dialFilter: onlyWebSockets,
      createListener: ({ upgrader }) => new WebSocketListener(upgrader, log, tls),

      async dial(remoteAddr, options) {
        const target = webSocketTarget(remoteAddr.toString())
        if (target === undefined) throw new Error(`${remoteAddr.toString()} is not the address of a WebSocket`)
        const socket = new WebSocket(target.url, { ...SOCKET_OPTIONS, ...target.options })
        const connection = new WebSocketConnection(socket, { remoteAddr, direction: 'outbound', log })
        try {
          await once(socket, 'open', { signal: options.signal })
          return await options.upgrader.upgradeOutbound(connection, options)
        } catch (error) {
          connection.abort(toError(error))
          throw error
        }
      }
    }
  }
}
