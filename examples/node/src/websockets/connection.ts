import { AbstractMultiaddrConnection, type AbstractMultiaddrConnectionInit, type SendResult } from '@libp2p/utils'
import type { WebSocket } from 'ws'
import { toError } from '../errors.js'

/** For both ends. Other programs send one frame of noise at a time, which has 64 KiB. */
export const SOCKET_OPTIONS = { maxPayload: 2 ** 20, perMessageDeflate: false }

const MAX_MESSAGE_BYTES = 256 * 1024

/** The bytes of one WebSocket, as libp2p wants them. */
export class WebSocketConnection extends AbstractMultiaddrConnection {
  constructor(
    private readonly socket: WebSocket,
    init: AbstractMultiaddrConnectionInit
  ) {
    super({ ...init, maxMessageSize: MAX_MESSAGE_BYTES })
    socket.on('error', (error) => this.abort(error))
    socket.on('close', () => this.onTransportClosed())
    socket.on('message', (data: Buffer) => {
      try {
        this.onData(data)
      } catch (error) {
        this.abort(toError(error))
      }
    })
  }

  sendData(data: Parameters<AbstractMultiaddrConnection['sendData']>[0]): SendResult {
    this.socket.send(data.subarray(), () => {
      if (this.writableNeedsDrain && this.hasRoom()) this.safeDispatchEvent('drain')
    })
    return { sentBytes: data.byteLength, canSendMore: this.hasRoom() }
  }

  sendReset(): void {
    this.socket.terminate()
  }

  sendPause(): void {
    this.socket.pause()
  }

  sendResume(): void {
    this.socket.resume()
  }

  sendClose(): Promise<void> {
    this.socket.close()
    // A peer that never answers must not keep the process alive.
    setTimeout(() => this.socket.terminate(), 1000).unref()
    return Promise.resolve()
  }

  private hasRoom(): boolean {
    return this.socket.bufferedAmount < MAX_MESSAGE_BYTES
  }
}
