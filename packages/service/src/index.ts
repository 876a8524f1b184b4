/**
 * Byzantine consensus on large values, as a libp2p service.
 *
 * @example
 * ```ts
 * const node = await createLibp2p({
 *   privateKey, addresses,
 *   transports: [tcp()], connectionEncrypters: [noise()], streamMuxers: [yamux()],
 *   services: { consensus: dare({ cluster, share, store: levelStore('./data'), validate }) }
 * })
 *
 * const { height } = await node.services.consensus.propose(bytes)
 *
 * for await (const { value, certificate } of node.services.consensus.decisions({ from: 1 })) {
 *   verifyCertificate(cluster, certificate, value)
 * }
 * ```
 *
 * @packageDocumentation
 */
// For its `Promise.withResolvers`, which a bundler must keep whatever the program imports from here.
import '@dare-consensus/transport'

export * from './common.js'
export { checkLevelFolder } from './store/level/inspection.js'
export { levelStore, type LevelStoreInit } from './store/level/level.js'
export { fileKeyStore } from './keys/files.js'
