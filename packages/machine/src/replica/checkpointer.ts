// Hands the service each checkpoint, or the fingerprint in its place, while commands go on.
import type { Head } from '../apply/head.js'
import { toError } from '../errors.js'
import { encodeChunks } from '../format/chunk.js'
import type { Versions, View } from '../state/versions.js'
import { pause, unlessAborted } from '../time.js'
import type { Node } from './node.js'

/** While commands come, a checkpoint rests this many times as long as it works. */
const REST_FACTOR = 4
const MAX_REST_MS = 500
/** Commands count as coming for so long after a height. */
const BUSY_MS = 1000

export class Checkpointer {
  readonly #node: Node
  #taking: Promise<void> = Promise.resolve()
  #awaited = false

  constructor(node: Node) {
    this.#node = node
  }

  /** Call it when `head` is the last that `versions` has. It waits only for a checkpoint before this one. */
  async offer(head: Head, versions: Versions, signal: AbortSignal): Promise<void> {
    if (head.taken !== head.height) {
      this.#node.consensus.checkpoints.skip(head.height, head.fingerprint)
      return
    }
    const view = versions.view()
    this.#awaited = true
    await unlessAborted(this.#taking, signal)
    this.#awaited = false
    this.#taking = this.#node.consensus.checkpoints
      .take(head.height, this.#paced(view, versions, signal), { signal })
      .catch((error: unknown) => {
        if (!signal.aborted && this.#node.consensus.status().running) this.#node.report(toError(error))
      })
      .finally(() => view.release())
  }

  async *#paced(view: View, versions: Versions, signal: AbortSignal): AsyncGenerator<Uint8Array> {
    let startMs = performance.now()
    let { height } = versions
    let busyUntilMs = 0
    let first = true
    for await (const chunk of encodeChunks(versions.scan(view, signal))) {
      const nowMs = performance.now()
      if (versions.height > height) busyUntilMs = nowMs + BUSY_MS
      height = versions.height
      if (!first && nowMs < busyUntilMs && !this.#awaited && !versions.crowded) {
        await pause(Math.min(REST_FACTOR * (nowMs - startMs), MAX_REST_MS), signal)
      }
      signal.throwIfAborted()
      first = false
      startMs = performance.now()
      yield chunk
    }
  }
}
