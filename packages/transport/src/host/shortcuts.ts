// Left to itself, libp2p spends four to six socket writes on one small message, counting both ends. These two cut that
// to one. They reach past libp2p's interfaces, so each looks for what it needs, and does nothing where that is absent.
// What the peer reads is still plain yamux and noise.
import type { HostConnection, HostStream } from './host.js'

interface YamuxStream extends HostStream {
  recvWindow?: number
  recvWindowCapacity?: number
  sendWindowUpdate?: () => void
}

export interface Socket {
  cork(): void
  uncork(): void
}

/** Under a chunk, so that large messages keep their whole window, and a small one behind them does not wait for it. */
const WINDOW_UPDATE_BYTES = 32 * 1024

/** Yamux answers every frame with a window update. This makes it gather those for small frames. */
export function spareWindowUpdates(stream: YamuxStream): void {
  const { sendWindowUpdate } = stream
  if (typeof sendWindowUpdate !== 'function') return
  stream.sendWindowUpdate = () => {
    const { recvWindow = Infinity, recvWindowCapacity = 0 } = stream
    if (recvWindow - recvWindowCapacity >= WINDOW_UPDATE_BYTES) sendWindowUpdate.call(stream)
  }
}

/** Node's socket under a connection of libp2p 3, which writes a record's length, header, data and tag one by one. */
export function socketOf(connection: HostConnection): Socket | undefined {
  const socket = (connection as { maConn?: { socket?: Partial<Socket> } }).maConn?.socket
  return typeof socket?.cork === 'function' && typeof socket.uncork === 'function' ? (socket as Socket) : undefined
}
