// Lets a test watch what the members of this process send to each other, or make some of them faulty.
import { decodeMessage, encodeMessage, type Message } from '@dare-consensus/core'
import { LinksService } from '../../transport/dist/service.js'
import { onCleanup } from '../../transport/test/support.js'

export interface Sending {
  from: number
  to: number
  message: Message
  /** What the link is given to queue. */
  pieces: Uint8Array[]
  signal: AbortSignal | undefined
  /** Sends the message, or something in its place. Without a call, it is lost. */
  pass(instead?: Message | Uint8Array): void
}

export function tapWire(onSend: (sending: Sending) => void) {
  const { send } = LinksService.prototype
  LinksService.prototype.send = function (to, pieces, options) {
    const message = decodeMessage(Buffer.concat(pieces))
    const pass = (instead = message) =>
      send.call(this, to, instead instanceof Uint8Array ? instead : encodeMessage(instead), options)
    onSend({ from: this.self, to, message, pieces, signal: options?.signal, pass })
    return true
  }
  onCleanup(() => (LinksService.prototype.send = send))
}
