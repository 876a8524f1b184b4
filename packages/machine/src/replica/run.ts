// One run of a member or a read replica: it opens the state, starts the parts, and takes them down again.
import { type Dare, type DareEvents, StoppedError } from '@dare-consensus/service'
import type { Machine, MachineComponents, QueryOptions, ReplicaStatus, ReplicateInit } from '../api.js'
import type { Route } from '../calls.js'
import { Caller } from '../clients/caller.js'
import { ClientServer } from '../clients/server.js'
import { NotDeterministicError, SUSPECTS, toError } from '../errors.js'
import type { Outcome } from '../format/outcome.js'
import { cardProtocol, clientProtocol } from '../format/wire.js'
import type { ClientLimits } from '../options.js'
import type { Roster } from '../roster.js'
import { Signatures } from '../signatures.js'
import { Database } from '../state/database.js'
import { Changes } from '../time.js'
import { Applier } from './applier.js'
import { audit } from './audit.js'
import { serveCard } from './cards.js'
import type { Node } from './node.js'
import { Proposer } from './proposer.js'
import { Queries } from './queries.js'
import { absence, notAMember } from './seat.js'

export interface RunInit {
  host: MachineComponents
  machine: Machine
  consensus: Dare
  roster: Roster
  state: ReplicateInit['state']
  clients: ClientLimits | undefined
  peers: ReplicateInit['peers']
  report: (problem: Error) => void
}

export class Run implements Route {
  readonly queries: Queries
  readonly node: Node

  readonly #controller: AbortController
  readonly #database: Database
  readonly #applier: Applier
  /** A member proposes for itself, and a read replica is a client. */
  readonly #way: Proposer | Caller
  readonly #server: ClientServer | undefined
  readonly #hostChanges = new Changes()
  #hostStarted = false
  #applying: Promise<void> | undefined
  #halted: Error | undefined
  #split: { problem: Error; height: number } | undefined
  /** Members repeat what they signed up to here, though their states may have been rebuilt since. */
  #startHeight = 0

  /** The consensus need not have started. Call `start` once it has, and `stop` in any case. */
  static async open(init: RunInit): Promise<Run> {
    const owner = { cluster: init.roster.clusterId, name: init.machine.name }
    const run: Run = new Run(init, await Database.open(init.state, owner, (error) => run.#halt(error)))
    return run
  }

  private constructor({ host, machine, consensus, roster, clients, peers, report }: RunInit, database: Database) {
    this.#controller = new AbortController()
    const { signal } = this.#controller
    const signatures = new Signatures(roster.clusterId, machine.name)
    const observes = consensus.status().role === 'observer'
    const node = (this.node = { host, machine, consensus, observes, roster, signatures, signal, report })
    this.#database = database
    this.#applier = new Applier(node, database)
    this.queries = new Queries(node, this.#applier)
    roster.onChange(signal, () => this.#applier.changes.notify())
    this.#way = observes ? new Caller({ ...node, peers }) : new Proposer(node)
    if (this.#way instanceof Proposer) this.#server = new ClientServer(node, clients, this.#way)
  }

  async start(): Promise<void> {
    this.#startHeight = this.node.consensus.status().height
    this.node.consensus.addEventListener('committee', this.#onCommittee)
    this.#onCommittee()
    await this.#applier.open()
    this.node.consensus.addEventListener('checkpoint', this.#onCheckpoint)
    if (this.#server !== undefined) {
      await Promise.all([serveCard(this.node, () => this.#applier.tenure?.head), this.#server.start()])
    }
    this.#applying = this.#apply().catch((error: unknown) => this.#halt(error))
  }

  /** The host can dial from now on. */
  afterStart(): void {
    this.#hostStarted = true
    this.#hostChanges.notify()
  }

  async stop(): Promise<void> {
    const { host, roster, consensus } = this.node
    this.#controller.abort(new StoppedError('The machine has stopped'))
    consensus.removeEventListener('checkpoint', this.#onCheckpoint)
    consensus.removeEventListener('committee', this.#onCommittee)
    try {
      await Promise.all([this.#applier.close({ save: this.#halted === undefined }), this.#applying])
    } finally {
      const protocols = this.#server === undefined ? [] : [cardProtocol, clientProtocol]
      const unhandling = protocols.map((protocol) => host.registrar.unhandle(protocol(roster.clusterId)))
      await Promise.all([this.#database.close(), ...unhandling])
    }
  }

  execute(body: Uint8Array, id: Uint8Array, signal: AbortSignal | undefined): Promise<Outcome> {
    if (this.#admits) return this.#way.execute(body, id, signal)
    return this.#admission(signal).then(() => this.#way.execute(body, id, signal))
  }

  async query(body: Uint8Array, { stale, signal }: QueryOptions): Promise<Outcome> {
    if (stale === true) return this.queries.from(0, body, signal)
    if (!this.#admits) await this.#admission(signal)
    if (this.#way instanceof Caller) return this.#way.query(body, { signal })
    return this.queries.from(await this.#way.barrier(signal), body, signal)
  }

  status(): Pick<ReplicaStatus, 'running' | 'height' | 'restoring' | 'problem'> {
    const { height, restoring, refusal, stuck } = this.#applier
    const running = this.#applying !== undefined && !this.node.signal.aborted
    const calling = this.#way instanceof Caller ? this.#way.problem : undefined
    const problem = this.#halted ?? (running ? (refusal ?? this.#split?.problem ?? stuck ?? calling) : undefined)
    return { running, height, restoring: running && restoring, problem }
  }

  get #admits(): boolean {
    return this.#applier.confirmed && this.#applier.refusal === undefined && absence(this.node) === undefined
  }

  async #admission(signal: AbortSignal | undefined): Promise<void> {
    const applier = this.#applier
    const absent = (): boolean => absence(this.node) !== undefined
    const known = (): boolean => applier.confirmed || applier.refusal !== undefined || absent()
    await applier.changes.until(known, this.node.signal, signal)
    if (applier.refusal !== undefined) throw applier.refusal
    if (absent()) throw notAMember(this.node)
  }

  async #apply(): Promise<void> {
    await this.#hostChanges.until(() => this.#hostStarted, this.node.signal)
    const self = this.node.host.peerId.toString()
    const proposer = this.#way instanceof Proposer ? this.#way : undefined
    if (proposer !== undefined) {
      const onSuspicion = async (): Promise<void> => {
        if (this.#split === undefined && this.#admits) await proposer.fillPeriod(this.#applier.height + 1)
      }
      const onAgreement = (height: number): void => {
        if (height >= (this.#split?.height ?? 0)) this.#split = undefined
      }
      const isSplit = (): boolean => this.#split !== undefined
      this.#inBackground(audit(this.node, this.#applier, { isSplit, onSuspicion, onAgreement }))
      this.#inBackground(this.#releaseIfStranded(proposer))
    }
    await this.#applier.run({
      onApplied: (applied, tenure, proposedBy) => {
        if (proposedBy === self) proposer?.onApplied(applied)
        this.#server?.onApplied(applied, tenure)
      },
      onRestored: (height) => proposer?.onRestored(height)
    })
  }

  /** Nobody may be left to give a retired node a state, so its commands do not wait for one. */
  async #releaseIfStranded(proposer: Proposer): Promise<never> {
    const { signal, roster } = this.node
    const stranded = (): boolean => this.#applier.tenure === undefined && absence(this.node) === 'retired'
    for (;;) {
      await this.#applier.changes.until(stranded, signal)
      proposer.onRestored(roster.fromHeight - 1)
      await this.#applier.changes.until(() => !stranded(), signal)
    }
  }

  readonly #onCommittee = (): void => this.node.roster.follow(this.node.consensus.committee())

  readonly #onCheckpoint = ({ detail: { height, outcome, since } }: DareEvents['checkpoint']): void => {
    if (outcome === 'certified') this.#split = undefined
    else if (outcome === 'split') this.#onSplit(height, since)
    else if (this.#applier.diverged(height, since) && this.#way instanceof Proposer) {
      const { refusal } = this.#applier
      const satisfied = (): boolean =>
        this.#applier.refusal !== refusal || (this.node.consensus.status().checkpoint?.height ?? 0) >= height
      this.#inBackground(this.#way.askForCheckpoint(satisfied))
    }
  }

  #inBackground(work: Promise<void>): void {
    work.catch((error: unknown) => {
      if (!this.node.signal.aborted) this.node.report(toError(error))
    })
  }

  #onSplit(height: number, since: number): void {
    if (this.#split !== undefined || height <= this.#startHeight) return
    const problem = new NotDeterministicError(
      `apply of the machine ${JSON.stringify(this.node.machine.name)} is not deterministic: the members ran the same commands, and came to different states or results between heights ${since} and ${height}. ` +
        `${SUSPECTS} Then stop each member, delete its state (not its store) and start it with the new code, which applies the log again.`
    )
    this.#split = { problem, height }
    this.#applier.changes.notify()
    this.node.report(problem)
  }

  /** The consensus goes on, so that the other members do not lose a vote too. */
  #halt(cause: unknown): void {
    if (this.node.signal.aborted) return
    const { name, message } = toError(cause)
    const named = name === 'MachineMismatchError'
    this.#halted = named ? toError(cause) : new StoppedError(`The machine has halted: ${message}`, { cause })
    this.#controller.abort(this.#halted)
    this.node.report(this.#halted)
  }
}
