/**
 * Replicated state machines and their clients. An application is one function, `apply`.
 *
 * @example
 * ```ts
 * const counter = defineMachine({
 *   name: 'counter',
 *   async apply(state: State<number>, amount: number) {
 *     const total = ((await state.get('total')) ?? 0) + amount
 *     state.put('total', total)
 *     return total
 *   },
 *   query: (state) => state.get('total')
 * })
 *
 * const node = await createLibp2p({
 *   privateKey, addresses,
 *   transports: [tcp()], connectionEncrypters: [noise()], streamMuxers: [yamux()],
 *   services: { counter: replicate(counter, { cluster, share, store: levelStore('./log'), state: './state' }) }
 * })
 *
 * await node.services.counter.execute(5)
 * ```
 *
 * @packageDocumentation
 */
import { dare, parseCluster } from '@dare-consensus/service'
import type { Client, ConnectInit, Machine, MachineComponents, Replica, ReplicateInit } from './api.js'
import { ClientService } from './clients/service.js'
import { checkMachine } from './definition.js'
import { checkObject, checkOptions, checkRule, checkState, clientLimits } from './options.js'
import { ReplicaService } from './replica/service.js'
import { Roster } from './roster.js'

export {
  InvalidOptionError,
  InvalidValueError,
  NotAMemberError,
  NotServedError,
  OutcomeUnknownError,
  QueueFullError,
  StoppedError,
  ValueTooLargeError
} from '@dare-consensus/service'
export type {
  AtHeight,
  Client,
  ClientsInit,
  ClientStatus,
  CommandContext,
  ConnectInit,
  ExecuteOptions,
  ListOptions,
  Machine,
  MachineCalls,
  MachineComponents,
  MachineEvents,
  QueryOptions,
  ReadonlyState,
  Replica,
  ReplicaStatus,
  ReplicateInit,
  State,
  StateDatabase
} from './api.js'
export {
  CommandError,
  DivergedError,
  IdReusedError,
  InvalidMachineError,
  InvalidSignatureError,
  MachineMismatchError,
  NotDeterministicError,
  TooManyResultsError,
  UnfinishedError
} from './errors.js'

/**
 * Checks a definition, and carries its types to `execute` and `query`. A plain object of the same shape works too.
 *
 * @throws InvalidMachineError
 */
export function defineMachine<Command, Result, Request, Answer, Value>(
  definition: Machine<Command, Result, Request, Answer, Value>
): Machine<Command, Result, Request, Answer, Value> {
  checkMachine(definition)
  return definition
}

/**
 * Makes a member, for `createLibp2p({ services })`. With a `keyStore` and no `share` it is a newcomer, which waits to be
 * admitted. With neither it is a read replica, which the members must serve as one of their `observers`, and as one of
 * their `clients` too for `execute` and for a `query` that is not stale.
 *
 * @throws InvalidMachineError, InvalidOptionError, InvalidClusterError
 */
export function replicate<Command, Result, Request, Answer, Value>(
  definition: Machine<Command, Result, Request, Answer, Value>,
  init: ReplicateInit
): (components: MachineComponents) => Replica<Command, Result, Request, Answer> {
  const machine = checkMachine(definition)
  checkObject('replicate()', init)
  const { state, clients, ...rest } = init
  checkState(state)
  const limits = clientLimits(clients, init.share !== undefined || init.keyStore !== undefined)
  const cluster = parseCluster(init.cluster)
  checkRule(cluster)
  const makeConsensus = dare({ ...rest, application: machine.name })
  return (host) => {
    const consensus = makeConsensus(host)
    const parts = { host, machine, state, clients: limits, peers: init.peers, consensus, roster: new Roster(cluster) }
    return new ReplicaService(parts) as Replica as Replica<Command, Result, Request, Answer>
  }
}

/**
 * Makes a client, for `createLibp2p({ services })`. It keeps no share, log or state, and never runs `apply`. It signs
 * with the host's key, which must be Ed25519, as libp2p's is by default.
 *
 * @throws InvalidMachineError, InvalidOptionError, InvalidClusterError
 */
export function connect<Command, Result, Request, Answer, Value>(
  definition: Machine<Command, Result, Request, Answer, Value>,
  init: ConnectInit
): (components: MachineComponents) => Client<Command, Result, Request, Answer> {
  const machine = checkMachine(definition)
  checkOptions('connect()', init, ['cluster', 'peers'])
  const cluster = parseCluster(init.cluster)
  checkRule(cluster)
  const { peers } = init
  return (host) => {
    const parts = { host, machine, peers, roster: new Roster(cluster) }
    return new ClientService(parts) as Client as Client<Command, Result, Request, Answer>
  }
}
