/**
 * Authenticated point-to-point links between listed libp2p peers.
 *
 * @example
 * ```ts
 * const node = await createLibp2p({
 *   privateKey, addresses,
 *   transports: [tcp()], connectionEncrypters: [noise()], streamMuxers: [yamux()],
 *   services: {
 *     links: links({
 *       members,
 *       onReady: (peer) => node.services.links.send(peer, greeting),
 *       onMessage: (from, message) => console.log(from, message)
 *     })
 *   }
 * })
 * ```
 *
 * @packageDocumentation
 */
import './host/polyfill.js'
import type { Links, LinksInit, MessageStream } from './api.js'
import type { HostStream, LinksComponents } from './host/host.js'
import { LengthPrefixedStream } from './streams/message-stream.js'
import { checkKeys } from './options.js'
import { LinksService } from './service.js'

export type { Links, LinksInit, LinkStatus, MessageStream } from './api.js'
export type { HostStream, LinksComponents } from './host/host.js'
export { onAbort } from './on-abort.js'
export { openStream } from './streams/open-stream.js'

/** Makes the service, for `createLibp2p({ services })`. */
export function links(init: LinksInit): (components: LinksComponents) => Links {
  return (components) => new LinksService(components, init)
}

/** Takes over a stream of libp2p 2 or 3, to exchange whole messages with any peer, member or not. */
export function messageStream(stream: HostStream, options: { maxMessageBytes: number }): MessageStream {
  checkKeys('messageStream()', options, { maxMessageBytes: true })
  return new LengthPrefixedStream(stream, options.maxMessageBytes)
}
