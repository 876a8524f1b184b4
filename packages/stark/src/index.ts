export { EngineError, ProofsClosedError } from './errors.js'
export type { Dispersal, Proofs, ProofsInit, Stark, Subject } from './interface.js'
export * from './rules/index.js'
