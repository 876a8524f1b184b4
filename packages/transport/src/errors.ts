// Callers tell these apart by `name`, as is usual in libp2p, where two copies of a package often meet.

export class InvalidLinksInitError extends Error {
  override name = 'InvalidLinksInitError'
}

export class UnknownPeerError extends Error {
  override name = 'UnknownPeerError'
}

export class MessageTooLargeError extends Error {
  override name = 'MessageTooLargeError'
}

export class LinksStoppedError extends Error {
  override name = 'LinksStoppedError'
  override message = 'The links service has stopped'
}

/** The peer is a member, but runs another framing version or has other settings. */
export class LinkMismatchError extends Error {
  override name = 'LinkMismatchError'
}

/** The two ends have no version in common. The message says which must upgrade. */
export class LinkVersionError extends LinkMismatchError {
  override name = 'LinkVersionError'
}

/** The peer sent something that no correct peer sends. */
export class LinkViolationError extends Error {
  override name = 'LinkViolationError'
}

export class LinkTimeoutError extends Error {
  override name = 'LinkTimeoutError'
}

export class LinkClosedError extends Error {
  override name = 'LinkClosedError'
}

export class PeerUnreachableError extends Error {
  override name = 'PeerUnreachableError'
}

export function streamEnded(where: string, cause?: unknown): LinkClosedError {
  return new LinkClosedError(`The stream ended${where}${cause instanceof Error ? `: ${cause.message}` : ''}`, { cause })
}

export function toError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown
  // A WebSocket fails with an event, which has a message and is no error.
  const { message } = Object(thrown) as { message?: unknown }
  if (typeof message === 'string') return new Error(message)
  // In a browser it has not even that, and nor has a WebRTC channel.
  if (!(thrown instanceof Event)) return new Error(String(thrown))
  return new Error(
    `the connection ${thrown.type === 'close' ? 'closed' : 'failed'}, and the browser tells no script why`
  )
}
