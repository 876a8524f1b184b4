import type { Cluster, Dare, DareComponents, DareInit, PeerInit, Status } from '@dare-consensus/service'
import type { TypedEventTarget } from '@libp2p/interface'

/** Which keys to list. Every bound that is given applies. Keys are ordered by their UTF-8 bytes. */
export interface ListOptions {
  prefix?: string
  gt?: string
  gte?: string
  lt?: string
  lte?: string
  limit?: number
}

/** An ordered map from strings to plain data. Each read gives a fresh copy. */
export interface ReadonlyState<Value = unknown> {
  /** Undefined if there is no such key. */
  get<Found extends Value = Value>(key: string): Promise<Found | undefined>
  /** The entries as they were at this call, whatever is written while they are read. */
  list<Found extends Value = Value>(options?: ListOptions): AsyncIterable<[key: string, value: Found]>
}

export interface State<Value = unknown> extends ReadonlyState<Value> {
  /**
   * The value is copied at once.
   *
   * @throws InvalidValueError, ValueTooLargeError
   */
  put(key: string, value: Value): void
  delete(key: string): void
}

export interface CommandContext {
  /** The peer id of the member that proposed the command, or of the client that signed it. */
  caller: string
  height: number
}

export interface Machine<Command = unknown, Result = unknown, Request = unknown, Answer = unknown, Value = unknown> {
  /** Nodes work together only if theirs are equal. It can never change. At most 64 bytes. */
  readonly name: string
  /** Runs once, before height 1. */
  init?(state: State<Value>): unknown
  /**
   * Runs each command, in the same order on every member. Its writes and its result must follow from its arguments
   * alone: no clock, randomness, network or outside variable. What it throws undoes its writes.
   *
   * The type of `command` is a promise that only your own callers keep. Check it as you would any input.
   */
  apply(state: State<Value>, command: Command, context: CommandContext): Result | Promise<Result>
  /** Answers a request from one state. Clients need it to be as deterministic as `apply`. */
  query?(state: ReadonlyState<Value>, request: Request): Answer | Promise<Answer>
}

export interface ExecuteOptions {
  /**
   * Names the command, in at most 256 bytes. A repeat within 65,536 heights does not run, and gets the first result.
   * A client's ids are its own. Members share theirs, and there a repeat has the same id and the same command.
   */
  id?: string
  /** After an abort the command may still run. A client's timeout names the members that it could not reach. */
  signal?: AbortSignal
}

export interface QueryOptions {
  /** Reads this node's state at once, which may be behind. A client has none. */
  stale?: boolean
  signal?: AbortSignal
}

export interface AtHeight<Result> {
  result: Result
  /** Where the command first ran, or the last height that the query saw. */
  height: number
}

export interface ClientStatus {
  name: string
  running: boolean
  /** The highest height that an answer has vouched for. */
  height: number
  /** The number of the committee whose members it asks. */
  committee: number
  /** Why calls are waiting or failing at present. */
  problem: Error | undefined
}

export interface ReplicaStatus {
  name: string
  running: boolean
  /** The last height that is applied. Heights with no value count once a later one is applied. */
  height: number
  /** The latest certified checkpoint that this node holds. */
  checkpoint: Status['checkpoint']
  /** Whether the state is being fetched or rebuilt from a checkpoint. */
  restoring: boolean
  /** What is wrong with the machine, or else with the consensus under it. */
  problem: Error | undefined
}

export interface MachineEvents {
  /** Something that an operator should see. With no listener it becomes a process warning. */
  problem: CustomEvent<Error>
}

/** What a member, a read replica and a client all offer. */
export interface MachineCalls<Command, Result, Request, Answer> extends TypedEventTarget<MachineEvents> {
  /**
   * Runs the command once, on every member, and resolves with what `apply` returned.
   *
   * @throws CommandError for what `apply` threw. docs/machine.md lists the others, and says after which it may have run.
   */
  execute(command: Command, options?: ExecuteOptions): Promise<Result>
  executeWithHeight(command: Command, options?: ExecuteOptions): Promise<AtHeight<Result>>
  /**
   * Linearizable: it sees every command that had returned anywhere before this call.
   *
   * @throws CommandError for what `query` threw
   */
  query(request?: Request, options?: QueryOptions): Promise<Answer>
  queryWithHeight(request?: Request, options?: QueryOptions): Promise<AtHeight<Answer>>
  /** libp2p calls these two. */
  start(): Promise<void>
  stop(): Promise<void>
}

export interface Client<Command = unknown, Result = unknown, Request = unknown, Answer = unknown> extends MachineCalls<
  Command,
  Result,
  Request,
  Answer
> {
  status(): ClientStatus
}

export interface Replica<Command = unknown, Result = unknown, Request = unknown, Answer = unknown> extends MachineCalls<
  Command,
  Result,
  Request,
  Answer
> {
  /** The service that orders the commands. It starts and stops with this one. */
  readonly consensus: Dare
  /**
   * The answer from this node's state now, and again whenever it changes. A slow reader skips to the latest.
   *
   * @throws CommandError, NotAMemberError once this node is retired, StoppedError, or the signal's reason
   */
  watch(request?: Request, options?: { signal?: AbortSignal }): AsyncGenerator<Answer, void>
  status(): ReplicaStatus
}

/** A database of abstract-level 3, such as a `ClassicLevel`. The machine opens and closes it, and needs all of it. */
export interface StateDatabase {
  readonly supports: object
  open(): Promise<void>
  close(): Promise<void>
}

export interface ClientsInit {
  /** Peer ids, as strings or libp2p's objects. Default: anyone. */
  allow?: readonly (string | { toString(): string })[]
  /** How many are served at once. Default: 256. */
  max?: number
  /** How many commands and queries of each client this member puts in the log. Default: 2,000. */
  requestsPerSecond?: number
  /** How much it reads from each client. Default: 8 MiB. */
  bytesPerSecond?: number
}

export interface ReplicateInit extends Omit<DareInit, 'application'> {
  /**
   * A folder, or in a browser a name in IndexedDB, or a database. Default: memory, which is rebuilt at each start from a
   * checkpoint and the log.
   */
  state?: string | StateDatabase
  /** Serves clients, and the calls of read replicas. Off by default. */
  clients?: ClientsInit
}

export interface ConnectInit {
  /** The founding file. The client finds out who the members are now. */
  cluster: Cluster
  /** Running nodes that can say so, as multiaddrs that end in `/p2p/ID`. Needed once no founder is left. */
  peers?: readonly PeerInit[]
}

/** What the machine needs of its host. libp2p 2 and 3 both provide it. */
export interface MachineComponents extends DareComponents {
  privateKey: {
    readonly type: string
    readonly publicKey: { readonly raw: Uint8Array }
    sign(message: Uint8Array): Uint8Array | Promise<Uint8Array>
  }
}
