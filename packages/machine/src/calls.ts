// What a member, a read replica and a client have in common: the calls, and the checks of their arguments.
import { warn } from '#platform'
import { InvalidOptionError, ValueTooLargeError } from '@dare-consensus/service'
import { TypedEventEmitter } from '@libp2p/interface'
import type { AtHeight, ExecuteOptions, Machine, MachineEvents, QueryOptions } from './api.js'
import { InvalidMachineError } from './errors.js'
import { encodeData, encodeOptional } from './format/data.js'
import { type Outcome, resultOf } from './format/outcome.js'
import { checkOptions, idBytes } from './options.js'

/** What a batch adds to its only entry. */
const BATCH_BYTES = 10

/** Where encoded calls go. An empty id is none. */
export interface Route {
  execute(body: Uint8Array, id: Uint8Array, signal: AbortSignal | undefined): Promise<Outcome>
  query(body: Uint8Array, options: QueryOptions): Promise<Outcome>
}

/** Undefined if the entry fits in a value. */
export function misfit(entry: Uint8Array, maxValueBytes: number): ValueTooLargeError | undefined {
  const bytes = entry.length + BATCH_BYTES
  if (bytes <= maxValueBytes) return undefined
  return new ValueTooLargeError(`The call takes ${bytes} bytes of the log; this cluster's limit is ${maxValueBytes}`)
}

export abstract class Calls extends TypedEventEmitter<MachineEvents> {
  readonly [Symbol.toStringTag] = '@dare-consensus/machine'

  protected constructor(protected readonly machine: Machine) {
    super()
  }

  async execute(command: unknown, options?: ExecuteOptions): Promise<unknown> {
    return resultOf(await this.#execute(command, options))
  }

  async executeWithHeight(command: unknown, options?: ExecuteOptions): Promise<AtHeight<unknown>> {
    const outcome = await this.#execute(command, options)
    return { result: resultOf(outcome), height: outcome.height }
  }

  async query(request?: unknown, options?: QueryOptions): Promise<unknown> {
    return (await this.queryWithHeight(request, options)).result
  }

  async queryWithHeight(request?: unknown, options: QueryOptions = {}): Promise<AtHeight<unknown>> {
    checkOptions('query()', options, ['stale', 'signal'])
    if (!['boolean', 'undefined'].includes(typeof options.stale))
      throw new InvalidOptionError('stale must be true or false')
    options.signal?.throwIfAborted()
    const outcome = await this.route().query(this.encodeRequest(request), options)
    return { result: resultOf(outcome), height: outcome.height }
  }

  /** @throws StoppedError */
  protected abstract route(): Route

  protected encodeRequest(request: unknown): Uint8Array {
    if (this.machine.query !== undefined) return encodeOptional('The request', request)
    throw new InvalidMachineError(`The machine ${JSON.stringify(this.machine.name)} defines no query`)
  }

  /** Listeners run later, so that one which calls back never finds the machine in the middle of a step. */
  protected readonly report = (problem: Error): void => {
    queueMicrotask(() => {
      if (this.listenerCount('problem') > 0) this.safeDispatchEvent('problem', { detail: problem })
      else warn(`${problem.name}: ${problem.message}`, 'DARE_MACHINE_PROBLEM')
    })
  }

  #execute(command: unknown, options?: ExecuteOptions): Promise<Outcome> {
    if (options !== undefined) checkOptions('execute()', options, ['id', 'signal'])
    return this.route().execute(encodeData('The command', command), idBytes(options?.id), options?.signal)
  }
}
