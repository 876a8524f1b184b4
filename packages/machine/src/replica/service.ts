import { type Dare, StoppedError } from '@dare-consensus/service'
import type { Replica, ReplicaStatus } from '../api.js'
import { Calls } from '../calls.js'
import { toError } from '../errors.js'
import { resultOf } from '../format/outcome.js'
import { checkOptions } from '../options.js'
import { Run, type RunInit } from './run.js'

/** libp2p calls these on its services, and the consensus is not one of them here. */
interface Hooks {
  afterStart?(): void
  beforeStop?(): Promise<void>
  afterStop?(): void
}

/** A member or a read replica, as libp2p and the application see it. It outlives any one run. */
export class ReplicaService extends Calls implements Replica {
  readonly consensus: Dare & Hooks

  readonly #init: RunInit
  #run: Run | undefined
  #open = false
  #hostStarted = false
  /** Starts and stops take turns. */
  #turn: Promise<unknown> = Promise.resolve()

  constructor(init: Omit<RunInit, 'report'>) {
    super(init.machine)
    this.consensus = init.consensus
    this.#init = { ...init, report: this.report }
  }

  start(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#run?.status().running === true) return
      await this.#stopRun()
      // The state comes first, so that a member with the wrong one never votes.
      const run = (this.#run = await Run.open(this.#init))
      this.#open = true
      try {
        await this.consensus.start()
        await run.start()
      } catch (error) {
        await Promise.allSettled([this.#stopRun(), this.consensus.stop()])
        throw error
      }
      if (this.#hostStarted) run.afterStart()
    })
  }

  afterStart(): void {
    this.#hostStarted = true
    this.consensus.afterStart?.()
    this.#run?.afterStart()
  }

  /** If a service fails to stop, libp2p stays in `stopping` for good. So it is never told. */
  beforeStop(): Promise<void> {
    this.#hostStarted = false
    return this.#inTurn(async () => {
      await this.#stopRun().catch((error: unknown) => this.report(toError(error)))
      await this.consensus.beforeStop?.()
    })
  }

  stop(): Promise<void> {
    return this.#inTurn(() => this.#stopRun().finally(() => this.consensus.stop()))
  }

  afterStop(): void {
    this.consensus.afterStop?.()
  }

  async *watch(request?: unknown, options: { signal?: AbortSignal } = {}): AsyncGenerator<unknown, void> {
    checkOptions('watch()', options, ['signal'])
    for await (const outcome of this.route().queries.watch(this.encodeRequest(request), options.signal)) {
      yield resultOf(outcome)
    }
  }

  status(): ReplicaStatus {
    const { checkpoint, problem } = this.consensus.status()
    const run = this.#run?.status() ?? { running: false, height: 0, restoring: false, problem }
    return { name: this.machine.name, ...run, checkpoint, problem: run.problem ?? problem }
  }

  protected route(): Run {
    if (this.#run === undefined) throw new StoppedError('The machine has not started')
    this.#run.node.signal.throwIfAborted()
    return this.#run
  }

  async #stopRun(): Promise<void> {
    if (!this.#open) return
    this.#open = false
    await this.#run?.stop()
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(work)
    this.#turn = done.catch(() => undefined)
    return done
  }
}
