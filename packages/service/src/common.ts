// What every runtime has. index.ts adds what needs Node, and browser.ts refuses that by name.
import type { Dare, DareComponents, DareInit } from './api.js'
import { warnOfUnknownInit } from './options.js'
import { DareService } from './service.js'

export { CHECKPOINT_HEIGHTS, MAX_CHUNK_BYTES, MAX_CHUNKS } from '@dare-consensus/core'
export type {
  Checkpoints,
  Dare,
  DareComponents,
  DareEvents,
  DareInit,
  Decision,
  HeightPhase,
  ObserversInit,
  ProofEngine,
  ProofSystem,
  ReadOptions,
  Status,
  ValidationContext,
  ValidityRule
} from './api.js'
export { batchEntries } from './batching/batch.js'
export { type Batching, batching, type BatchingInit, type EntriesOptions, type Position } from './batching/batching.js'
export { type Certificate, verifyCertificate } from './certificate.js'
export { type Cluster, type ClusterSettings, parseCluster } from './cluster/cluster.js'
export { type ClusterInit, createCluster } from './cluster/create.js'
export { clusterIdOf } from './cluster/identity.js'
export { parseShare, type Share } from './cluster/share.js'
export type { Approval, Change, ChangeInit, Committee, PeerInit, Plan } from './committee/api.js'
export { type CommitteeWatch, type CommitteeWatchInit, watchCommittee } from './committee/watch.js'
export { indexedDbKeyStore } from './keys/indexed-db.js'
export { type KeyStore, memoryKeyStore } from './keys/key-store.js'
export {
  ApplicationMismatchError,
  ClusterMismatchError,
  DuplicateKeyError,
  InvalidCertificateError,
  InvalidClusterError,
  InvalidOptionError,
  InvalidPlanError,
  InvalidShareError,
  InvalidValueError,
  NoQuorumError,
  NotAMemberError,
  NotServedError,
  OutcomeUnknownError,
  ProvingError,
  PrunedError,
  QueueFullError,
  StoppedError,
  StoreDamagedError,
  StoreLockedError,
  StoreMismatchError,
  StoreMissingError,
  StoreWriteError,
  ValueTooLargeError,
  VersionMismatchError
} from './errors.js'
export { type CheckOptions, checkStore, type StoreCheck } from './store/check.js'
export { beginRecovery } from './recovery.js'
export { indexedDbStore, type IndexedDbStoreInit } from './store/indexed-db/indexed-db.js'
export { memoryStore } from './store/memory.js'
export type { Store } from './store/store.js'

/**
 * Makes the service, for `createLibp2p({ services })`. The host needs a connection encrypter and a stream multiplexer.
 * If it has gossipsub under the name `pubsub`, certificates reach observers through that.
 */
export function dare(init: DareInit): (components: DareComponents) => Dare {
  warnOfUnknownInit(init)
  return (components) => new DareService(components, init)
}
