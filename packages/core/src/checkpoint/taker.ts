// Takes this node's own checkpoints, one at a time, with the mark of each one's height.
import { type Contents, isCheckpointHeight, type Mark } from '../model/checkpoint.js'
import type { Runtime } from '../runtime/runtime.js'
import { type Box, readMark } from '../storage/checkpoint-records.js'
import { markKey } from '../storage/records.js'
import type { Shelf } from './shelf.js'
import { Taking } from './taking.js'

export interface TakerInit {
  /** Empty if there is none. */
  application: string
  /** An observer signs nothing, so it needs no mark. */
  member: boolean
  /** @param box undefined if the chunks were only hashed */
  done(height: number, contents: Contents, box: Box | undefined, mark: Mark | undefined): void
}

export class Taker {
  readonly #runtime: Runtime
  readonly #shelf: Shelf
  readonly #init: TakerInit
  #taking: Taking | undefined

  constructor(runtime: Runtime, shelf: Shelf, init: TakerInit) {
    this.#runtime = runtime
    this.#shelf = shelf
    this.#init = init
  }

  fills(box: Box): boolean {
    return this.#taking?.init.box === box
  }

  checkHeight(height: number): void {
    if (this.#init.application !== '' && isCheckpointHeight(height) && height <= this.#runtime.delivered) return
    throw new Error(`No application can be at the checkpoint of height ${height}`)
  }

  /** @param wanted `hashed` if the store has these chunks or a later checkpoint's, and `not` if nothing can come of them */
  take(id: number, height: number, wanted: 'stored' | 'hashed' | 'not'): void {
    const runtime = this.#runtime
    const { application, member } = this.#init
    this.checkHeight(height)
    if (this.#taking !== undefined) throw new Error('Checkpoints are taken one at a time')
    if (wanted === 'not') return runtime.emit({ type: 'taken', id })
    const box = wanted === 'stored' ? this.#shelf.newBox(height) : undefined
    const finish = (contents: Contents, mark?: Mark): void => {
      this.release(id)
      this.#init.done(height, contents, box, mark)
      runtime.emit({ type: 'taken', id })
    }
    const done = (contents: Contents): void => {
      if (box === undefined || !member) return finish(contents)
      // There is none for a height that was delivered with no application, or by release 0.1.0.
      const reading = readMark(markKey(height))
      reading.next()
      taking.scope.compute({ type: 'read', key: markKey(height) }, ({ record }) => {
        const next = reading.next(record)
        finish(contents, next.done === true ? next.value : undefined)
      })
    }
    const taking = new Taking(runtime, this.#shelf, { id, application, box, done })
    this.#taking = taking
  }

  release(id: number): void {
    if (this.#taking?.init.id !== id) return
    this.#taking.scope.close()
    this.#taking = undefined
  }
}
