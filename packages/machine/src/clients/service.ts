import { StoppedError } from '@dare-consensus/service'
import type { Client, ClientStatus } from '../api.js'
import { Calls } from '../calls.js'
import { Signatures } from '../signatures.js'
import { Caller, type CallerInit } from './caller.js'

type ClientInit = Omit<CallerInit, 'signatures' | 'signal'>

/** A client, as libp2p and the application see it. */
export class ClientService extends Calls implements Client {
  readonly #init: ClientInit
  #run: { caller: Caller; controller: AbortController } | undefined

  constructor(init: ClientInit) {
    super(init.machine)
    this.#init = init
  }

  start(): Promise<void> {
    return new Promise((resolve) => {
      this.#run ??= this.#begin()
      resolve()
    })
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
      committee: this.#init.roster.number,
      problem: caller?.problem
    }
  }

  protected route(): Caller {
    if (this.#run === undefined) throw new StoppedError('The client is not running')
    return this.#run.caller
  }

  #begin(): { caller: Caller; controller: AbortController } {
    const controller = new AbortController()
    const signatures = new Signatures(this.#init.roster.clusterId, this.machine.name)
    try {
      const caller = new Caller({ ...this.#init, signatures, signal: controller.signal })
      // With no log to tell it, an idle client would miss the changes that replace everyone it knows.
      caller.lookout.start()
      return { caller, controller }
    } catch (error) {
      controller.abort(error)
      throw error
    }
  }
}
