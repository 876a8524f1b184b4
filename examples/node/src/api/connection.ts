// How a connection ends when its client sends what no route will read.
import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http'
import type { Duplex } from 'node:stream'
import { errorCode } from '../errors.js'
import { describeFailure, refusal } from './refusal.js'

export const HEADERS_MS = 10_000
/** How long a client with no token may go on sending a body that nothing reads, and so hold a connection. */
const STRAY_BODY_MS = 300_000

function unreadable(error: Error): Error {
  const code = errorCode(error)
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') {
    return refusal('RequestTimeoutError', `The headers did not arrive within ${HEADERS_MS / 1000} s`)
  }
  if (code === 'HPE_HEADER_OVERFLOW') return refusal('HeadersTooLargeError', 'The headers are too large')
  return refusal('BadRequestError', 'This is not a whole request in plain HTTP/1.1')
}

/** Node's own answer to what its parser refuses has no body. */
export function refuseUnreadable(error: Error, socket: Duplex, current: ServerResponse | undefined): void {
  if (socket.writable && (current === undefined || !current.headersSent || current.writableFinished)) {
    const { status, body } = describeFailure(unreadable(error))
    const head = `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\nconnection: close\r\ncontent-type: application/json`
    socket.write(`${head}\r\n\r\n${JSON.stringify(body)}\n`)
  }
  socket.destroy()
}

export function limitStrayBody(request: IncomingMessage): void {
  if (request.complete || request.socket.destroyed) return
  const { socket } = request
  const timer = setTimeout(() => socket.destroy(), STRAY_BODY_MS).unref()
  const release = (): void => {
    clearTimeout(timer)
    socket.off('close', release)
  }
  socket.once('close', release)
  request.once('end', release).resume()
}
