import { StoppedError } from '@dare-consensus/service'
import type { Client, ClientStatus, Machine, MachineComponents } from '../api.js'
import { Calls } from '../calls.js'
import type { Roster } from '../roster.js'
import { Signatures } from '../signatures.js'
import { Caller } from './caller.js'

/** A client, as libp2p and the application see it. */
export class ClientService extends Calls implements Client {
  readonly #host: MachineComponents
  readonly #roster: Roster
  #run: { caller: Caller; controller: AbortController } | undefined

  constructor(host: MachineComponents, machine: Machine, roster: Roster) {
    super(machine)
    this.#host = host
    this.#roster = roster
  }

  start(): Promise<void> {
    if (this.#run === undefined) {
      const [host, roster, { machine }] = [this.#host, this.#roster, this]
      const controller = new AbortController()
      const signatures = new Signatures(roster.clusterId, machine.name)
      this.#run = { controller, caller: new Caller({ host, machine, roster, signatures, signal: controller.signal }) }
    }
    return Promise.resolve()
  }

  /** Ahead of the host's connections, so that it does not dial them again. */
  beforeStop(): Promise<void> {
    return this.stop()
  }

  stop(): Promise<void> {
    this.#run?.controller.abort(new StoppedError('The client has stopped'))
    this.#run = undefined
    return Promise.resolve()
  }

  status(): ClientStatus {
    const caller = this.#run?.caller
    return {
      name: this.machine.name,
      running: caller !== undefined,
      height: caller?.height ?? 0,
      problem: caller?.problem
    }
  }

  protected route(): Caller {
    if (this.#run === undefined) throw new StoppedError('The client is not running')
    return this.#run.caller
  }
}
