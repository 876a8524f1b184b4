import type { ProofSizes, Proven, Subject } from '@dare-consensus/core'
import type { LinksComponents, LinkStatus } from '@dare-consensus/transport'
import type { TypedEventTarget } from '@libp2p/interface'
import type { Certificate } from './certificate.js'
import type { Cluster } from './cluster/cluster.js'
import type { Share } from './cluster/share.js'
import type { Approval, Change, ChangeInit, Committee, PeerInit, Plan } from './committee/api.js'
import type { KeyStore } from './keys/key-store.js'
import type { Store } from './store/store.js'

export interface ValidationContext {
  height: number
  /** The last height that held a value, among those at least a window below `height` or of an earlier committee; or 0. */
  previous: number
  proposer: number
  /** Aborts when the answer is no longer needed. */
  signal: AbortSignal
}

/** What the service needs of a rule from `@dare-consensus/stark`. */
export interface ValidityRule {
  readonly name: string
  readonly id: string
  /** Throws on an invalid value. */
  check(value: Uint8Array): void
}

/** What the service needs of `stark(rule)` from `@dare-consensus/stark`. */
export interface ProofSystem {
  readonly rule: ValidityRule
  open(init: { clusterId: Uint8Array; members: number; maxValueBytes: number }): ProofEngine
}

export interface ProofEngine extends ProofSizes {
  prove(subject: Subject, value: Uint8Array, options: { signal: AbortSignal }): Promise<Proven>
  verifyProof(subject: Subject, claim: Uint8Array, proof: Uint8Array): Promise<boolean>
  verifyShard(subject: Subject, claim: Uint8Array, position: number, shard: Uint8Array): Promise<boolean>
  decode(subject: Subject, claim: Uint8Array, shards: ReadonlyMap<number, Uint8Array>): Promise<Uint8Array>
  close(): Promise<void>
}

export interface DareInit {
  cluster: Cluster
  /** A founding member's share. With neither this nor `keyStore`, the node is an observer. */
  share?: Share
  /**
   * Keeps the shares that changes of members give this node. A newcomer passes it in the place of `share`, and waits to be
   * admitted. Without it, a member cannot be part of any later committee.
   */
  keyStore?: KeyStore
  /** Running nodes that can say who the members are now, as multiaddrs that end in `/p2p/ID`. Needed once no founder is left. */
  peers?: readonly PeerInit[]
  store: Store
  /**
   * External validity. Only `true` accepts, and what it throws becomes the reason that the proposer is given. It must give
   * the same answer on every member, and must not change `value`.
   *
   * If validity depends on the application's state, set the cluster's `window` to 1, and wait here until the
   * application has applied the height `previous`.
   */
  validate?(value: Uint8Array, context: ValidationContext): boolean | Promise<boolean>
  /** The rule that the cluster names, if it names one. Observers do not need it. */
  rule?: ValidityRule
  /** In the mode `stark`, a member passes `stark(rule)` here, and neither `rule` nor `validate`. */
  stark?: ProofSystem
  /**
   * How many bytes of this member's proposals may wait at once, in at most 1,024 values. One value is always let in.
   * Default: 128 MiB, or twice the cluster's largest value.
   */
  maxPendingBytes?: number
  /**
   * Readers get only this many of the latest heights, and with `application` also those after the last checkpoint. The
   * rest are pruned once a checkpoint covers them. It also lets this node skip to a checkpoint, if the others have pruned
   * what it lacks. Default: all.
   */
  retainHeights?: number
  /**
   * The name of the application whose state is in the checkpoints, in 1 to 128 characters. All members must give the
   * same. With it, a member signs a checkpoint only when the application calls `checkpoints.take`, and the node prunes
   * nothing past the last certified one. Without it, members sign checkpoints that have no chunks, by themselves.
   */
  application?: string
  /** Serves the log to observers. Off by default, because it makes the log readable by whoever can connect. */
  observers?: ObserversInit
  /** How often an observer asks for news, besides what gossipsub brings. Default: 2,000. */
  pollMs?: number
}

export interface ObserversInit {
  /** How many are served at once. Each can hold one value in memory. Default: 4. */
  max?: number
  /** For all of them together, and at least 16 KiB for each. Default: 8 MiB. */
  bytesPerSecond?: number
  /** Peer ids, as strings or libp2p's objects. Default: anyone. */
  allow?: readonly (string | { toString(): string })[]
}

/** What the service needs of its host. libp2p 2 and 3 both provide it. */
export interface DareComponents extends LinksComponents {
  /** Signs this node's receipts in a change of members. */
  privateKey?: { readonly publicKey: object; sign(data: Uint8Array): Uint8Array | Promise<Uint8Array> }
  metrics?: {
    registerMetricGroup(
      name: string,
      options: { label: string; help: string; calculate(): Record<string, number> }
    ): void
  }
}

export interface Decision {
  height: number
  /** Its number in the committee of this height. */
  proposer: number
  /** The proposer's. */
  peerId: string
  value: Uint8Array
  certificate: Certificate
}

export interface ReadOptions {
  /** Default: the lowest height that this node keeps. */
  from?: number
  /** The last height to read. Default: follow for ever. */
  to?: number
  signal?: AbortSignal
}

export interface HeightPhase {
  height: number
  phase: 'dispersal' | 'agreement' | 'retrieval'
  /** In dispersal, view 0 is the opening. */
  view: number
}

export interface Status {
  running: boolean
  /** Undefined unless `role` is `member`. */
  member: number | undefined
  role: 'member' | 'joining' | 'retired' | 'observer'
  /** True on a retired node, once the committee after it has decided a height and its own secrets are erased. */
  safeToStop: boolean
  /** The number of the newest committee that this node knows of. Every member's number, here and in events, is in that. */
  committee: number
  /** Hex. Nodes work together only if theirs are equal. */
  clusterId: string
  members: number
  /** How many members it takes to decide. */
  quorum: number
  /** How many members are connected, this one included. */
  connected: number
  /** The last height that is delivered and durable. */
  height: number
  /** The highest height known to be decided. Above `height`, the node is catching up. */
  latestHeight: number
  /** The lowest height that is kept. */
  firstHeight: number
  /** The latest certified checkpoint that this node holds. `root` is in hex. */
  checkpoint: { height: number; root: string; chunks: number; bytes: number } | undefined
  /** Set after `beginRecovery`. The member votes again above `untilHeight`, which it must first learn from a quorum. */
  recovering: { untilHeight: number | undefined } | undefined
  /** The heights that are under way. */
  phases: HeightPhase[]
  pendingProposals: number
  pendingBytes: number
  /** To other members since the start, without the framing of yamux, noise and TCP. So is `bytesReceived`. */
  bytesSent: number
  /** On an observer, what members have served it. */
  bytesReceived: number
  /** The part of `bytesSent` that was catch-up or resending. */
  repairBytes: number
  /** The length of all values delivered since the start. */
  decidedBytes: number
  /** One for each other member. Empty on an observer. */
  links: LinkStatus[]
  backends: { bls: 'native' | 'portable'; reedSolomon: 'simd' }
  /**
   * Why this node cannot work at present: whatever halted it or spoilt its stop, a store that cannot write, its key running
   * twice, a lasting lack of a quorum, a lost share, a height that the others have pruned, or, on an observer, that no
   * member serves it.
   */
  problem: Error | undefined
}

export interface DareEvents {
  /** A value is delivered and durable. `decisions` has its bytes. */
  decision: CustomEvent<Certificate>
  phase: CustomEvent<HeightPhase>
  /** `reason` says why a link went down. */
  link: CustomEvent<{ member: number; connected: boolean; reason?: Error }>
  /** A member sent something that no correct member sends. */
  fault: CustomEvent<{ member: number; reason: string }>
  /**
   * The transfer that `opener` let start at `height` has lasted 8δ. It goes on, and the log does not wait for it. Its proposer
   * need not be the opener. If this recurs, an uplink is slow for values of this size.
   */
  slow: CustomEvent<{ height: number; opener: number; deltaMs: number }>
  /** This member gave up on a height's opener. Either that member is down, or the cluster's `deltaMs` is too small. */
  timeout: CustomEvent<{ height: number; opener: number; deltaMs: number }>
  /**
   * How this node's state compares with the others', at a checkpoint's height. It needs no further traffic in the log.
   *
   * - `certified`: a quorum signed what this node has too.
   * - `diverged`: a quorum has something else, and `checkpoints.load({ atLeast: height })` brings its state.
   * - `split`: so many members differ that no quorum can agree. Only members learn of this.
   *
   * `since` is the last height at which this node is known to have agreed with a quorum, or 0.
   */
  checkpoint: CustomEvent<{ height: number; outcome: 'certified' | 'diverged' | 'split'; since: number }>
  /** This node has learnt of a new committee, and that is durable. After a long absence, it hears only of the newest. */
  committee: CustomEvent<Committee>
  /** The others had pruned what this node lacked, so it has skipped these heights. Readers get a PrunedError for them. */
  skip: CustomEvent<{ from: number; to: number }>
  /** Something that an operator should see. If `status().running` is now false, the node has halted. */
  problem: CustomEvent<Error>
}

/** How an application hands over its state, and gets one back. Each method needs the option `application`. */
export interface Checkpoints {
  /**
   * The application has applied exactly the heights up to `height`, a multiple of CHECKPOINT_HEIGHTS. Every member must
   * give the same chunks for it: at most MAX_CHUNKS, of at most MAX_CHUNK_BYTES each. They are pulled one at a time, and
   * copied into the node's store. Once they are durable, a member signs, and the call resolves.
   *
   * Make one call at a time. Repeating a height after a restart is harmless. If a later checkpoint is already certified,
   * the call may resolve without pulling any chunk.
   *
   * @throws InvalidOptionError, StoppedError, whatever `chunks` throws, or the signal's reason
   */
  take(
    height: number,
    chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    options?: { signal?: AbortSignal }
  ): Promise<void>
  /**
   * The application takes no checkpoint at this multiple of CHECKPOINT_HEIGHTS, by a rule of its own state. The members
   * compare `fingerprint`, a digest of that state in at most 1,024 bytes, as they would compare chunks.
   *
   * @throws InvalidOptionError, StoppedError
   */
  skip(height: number, fingerprint?: Uint8Array): void
  /**
   * The latest certified checkpoint, at or above `atLeast`. If this node holds none, it fetches one, and waits until there
   * is one. Call it after a PrunedError from `decisions`, after a divergence, or to start with no state. Then read
   * `decisions` from `height + 1`.
   *
   * The chunks can be read once. They and the log after them are kept until that ends, or until `signal` aborts.
   *
   * @throws ApplicationMismatchError, InvalidOptionError, StoppedError, or the signal's reason
   * @throws StoreDamagedError from `chunks`
   */
  load(options: {
    atLeast: number
    signal?: AbortSignal
  }): Promise<{ height: number; chunks: AsyncIterable<Uint8Array> }>
}

export interface Dare extends TypedEventTarget<DareEvents> {
  /** The founding file. It verifies every certificate for ever, but `committee` says who the members are. */
  readonly cluster: Cluster
  readonly checkpoints: Checkpoints
  /**
   * Resolves once the value is decided and durable here. Each call is decided at most once. The value is copied.
   *
   * After an abort or a stop, a value that was already on offer may still be decided.
   *
   * @throws InvalidValueError, ValueTooLargeError, QueueFullError, NotAMemberError, ProvingError, StoppedError, or the signal's reason
   * @throws NotAMemberError also if this member is retired before the value is decided
   * @throws OutcomeUnknownError if this member skipped the height at which the value was on offer
   */
  propose(value: Uint8Array, options?: { signal?: AbortSignal }): Promise<{ height: number; certificate: Certificate }>
  /**
   * Replays from the store and then follows live, in order and at the reader's pace. Heights with no value are left out.
   *
   * @throws PrunedError, StoreDamagedError, StoppedError, or the signal's reason
   */
  decisions(options?: ReadOptions): AsyncGenerator<Decision>
  /** Like `decisions`, without reading the values. */
  certificates(options?: ReadOptions): AsyncGenerator<Certificate>
  /** The newest committee that this node knows of. */
  committee(): Committee
  /** The committee of one height. Undefined if the log has not reached that height, or has skipped that committee. */
  committee(height: number): Committee | undefined
  /**
   * Checks a change, and shows its plan. It approves nothing.
   *
   * @throws InvalidPlanError
   */
  planChange(change: ChangeInit): Plan
  /**
   * Approves a change as this member, in the place of any earlier approval. It resolves once that is on the log. The change
   * goes ahead when n − t members have approved the same, and a `committee` event says when it is in force.
   *
   * After an abort or a stop, the approval may still be decided.
   *
   * @throws InvalidPlanError, NotAMemberError, QueueFullError, StoppedError, or the signal's reason
   */
  approveChange(change: ChangeInit, options?: { signal?: AbortSignal }): Promise<Approval>
  /** Undefined if no approval stands and no plan is adopted. */
  pendingChange(): Change | undefined
  status(): Status
  /** libp2p calls these two. A stop that fails is a `problem`, and rejects only when the application called it. */
  start(): Promise<void>
  stop(): Promise<void>
}
