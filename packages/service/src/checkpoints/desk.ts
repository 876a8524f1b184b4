// The application's calls about checkpoints: checked, passed to core as inputs, and settled by its effects.
import {
  CHECKPOINT_HEIGHTS,
  type CheckpointEffect,
  type CheckpointInput,
  type StoredCheckpoint
} from '@dare-consensus/core'
import { onAbort } from '@dare-consensus/transport'
import type { Checkpoints } from '../api.js'
import { checkCallOptions, checkSignal, describe, kindOf } from '../arguments.js'
import { ApplicationMismatchError, InvalidOptionError, StoreWriteError, toError } from '../errors.js'
import type { Node } from '../node.js'
import { pause } from '../time.js'
import { warnOfUnknownOptions } from '../unknown-options.js'
import { readChunks } from './chunks.js'
import { type Chunks, Source } from './source.js'

const MAX_FINGERPRINT_BYTES = 1024
const REREAD_MS = 100

export type DeskInput = Extract<CheckpointInput, { type: 'take' | 'pass' | 'restore' | 'release' }>

type News = Extract<CheckpointEffect, { type: 'taken' | 'restored' | 'mismatch' | 'verdict' }>

interface Call {
  source?: Source
  resolve(checkpoint?: StoredCheckpoint): void
  reject(error: Error): void
  unwatch(): void
}

export class Desk implements Checkpoints {
  readonly #node: Node
  readonly #step: (input: DeskInput) => void
  /** A `load` stays here until its chunks have been read. */
  readonly #calls = new Map<number, Call>()
  #nextId = 1

  constructor(node: Node, step: (input: DeskInput) => void) {
    this.#node = node
    this.#step = step
  }

  async take(height: number, chunks: Chunks, options: { signal?: AbortSignal } = {}): Promise<void> {
    checkCallOptions('checkpoints.take()', options)
    this.#checkHeight(height)
    if ([...this.#calls.values()].some(({ source }) => source !== undefined)) {
      throw new InvalidOptionError('Another checkpoint is being taken. Wait for that call first.')
    }
    options.signal?.throwIfAborted()
    await this.#call({ type: 'take', id: this.#nextId++, height }, options.signal, new Source(chunks))
  }

  skip(height: number, fingerprint?: Uint8Array): void {
    this.#checkHeight(height)
    if (
      fingerprint !== undefined &&
      !(fingerprint instanceof Uint8Array && fingerprint.length <= MAX_FINGERPRINT_BYTES)
    ) {
      const given = fingerprint instanceof Uint8Array ? `one of ${fingerprint.length}` : kindOf(fingerprint)
      throw new InvalidOptionError(
        `fingerprint must be a Uint8Array of at most ${MAX_FINGERPRINT_BYTES} bytes, not ${given}`
      )
    }
    this.#step({ type: 'pass', height, fingerprint })
  }

  async load(options: Parameters<Checkpoints['load']>[0]): ReturnType<Checkpoints['load']> {
    const { atLeast, signal } = Object(options) as typeof options
    this.#checkApplication()
    if (!Number.isSafeInteger(atLeast) || atLeast < 0) {
      throw new InvalidOptionError(`load needs { atLeast }, which is a height or 0, not ${describe(atLeast)}`)
    }
    warnOfUnknownOptions('checkpoints.load()', options, { atLeast: true, signal: true })
    checkSignal(signal)
    signal?.throwIfAborted()
    const id = this.#nextId++
    const checkpoint = await this.#call(
      { type: 'restore', id, atLeast: Math.max(atLeast, this.#node.ledger.first - 1) },
      signal
    )
    if (checkpoint === undefined) throw new Error('A load ended with no checkpoint')
    let read = false
    const iterate = (): AsyncIterator<Uint8Array> => {
      if (read) throw new InvalidOptionError('The chunks of a load can be read once. Call load again.')
      read = true
      return this.#read(id, checkpoint, signal)
    }
    return { height: checkpoint.height, chunks: { [Symbol.asyncIterator]: iterate } }
  }

  /** What goes wrong in the application's chunks ends its call, and not the node. Core then ignores the result. */
  async pull(id: number): Promise<Uint8Array | undefined> {
    try {
      const source = this.#calls.get(id)?.source
      if (source !== undefined) return await source.next()
    } catch (error) {
      this.#fail(id, toError(error))
    }
    return undefined
  }

  hear(news: News): void {
    const { emit, options } = this.#node
    switch (news.type) {
      case 'taken':
        this.#calls.get(news.id)?.resolve()
        return this.#end(news.id)
      case 'restored':
        return this.#calls.get(news.id)?.resolve(news.checkpoint)
      case 'verdict':
        return emit('checkpoint', { height: news.height, outcome: news.outcome, since: news.since })
      case 'mismatch': {
        const named = (name = ''): string =>
          name === '' ? 'no application' : `the application ${JSON.stringify(name)}`
        const error = new ApplicationMismatchError(
          `Other members have ${named(news.application)}, and this node has ${named(options.application)}. ` +
            "They cannot use each other's checkpoints until all have the same."
        )
        return news.id === undefined ? emit('problem', error) : this.#fail(news.id, error)
      }
    }
  }

  stop(): void {
    for (const id of this.#calls.keys()) this.#fail(id, toError(this.#node.signal.reason))
  }

  #call(
    input: Extract<DeskInput, { type: 'take' | 'restore' }>,
    signal: AbortSignal | undefined,
    source?: Source
  ): Promise<StoredCheckpoint | undefined> {
    return new Promise((resolve, reject) => {
      const unwatch = onAbort(signal, () => this.#fail(input.id, toError(signal?.reason)))
      this.#calls.set(input.id, { source, resolve, reject, unwatch })
      this.#step(input)
    })
  }

  #fail(id: number, error: Error): void {
    this.#calls.get(id)?.reject(error)
    this.#end(id)
  }

  #end(id: number): void {
    const call = this.#calls.get(id)
    if (call === undefined) return
    this.#calls.delete(id)
    call.unwatch()
    call.source?.close()
    this.#step({ type: 'release', id })
  }

  async *#read(id: number, checkpoint: StoredCheckpoint, signal: AbortSignal | undefined): AsyncGenerator<Uint8Array> {
    const { options, signal: running } = this.#node
    const throwIfOver = (): void => {
      signal?.throwIfAborted()
      running.throwIfAborted()
    }
    const get = async (key: string): Promise<Uint8Array | undefined> => {
      for (;;) {
        throwIfOver()
        try {
          return await options.store.get(key)
        } catch (error) {
          // A full disk can close the store for a while.
          if (!(error instanceof StoreWriteError)) throw error
          await pause(REREAD_MS, running)
        }
      }
    }
    try {
      yield* readChunks({ location: options.store.location, get }, checkpoint)
    } catch (error) {
      // The chunks may have been deleted, or the store closed, for that reason.
      throwIfOver()
      throw error
    } finally {
      this.#end(id)
    }
  }

  #checkApplication(): void {
    if (this.#node.options.application !== undefined) return
    throw new InvalidOptionError(
      "Checkpoints hold a state only if dare() is given the application's name, as `application`"
    )
  }

  #checkHeight(height: number): void {
    this.#checkApplication()
    if (!Number.isSafeInteger(height) || height < 1 || height % CHECKPOINT_HEIGHTS !== 0) {
      throw new InvalidOptionError(
        `A checkpoint's height is a multiple of ${CHECKPOINT_HEIGHTS}, not ${describe(height)}`
      )
    }
    const delivered = this.#node.ledger.height
    if (height <= delivered) return
    throw new InvalidOptionError(`The application cannot have applied height ${height}: this node is at ${delivered}`)
  }
}
