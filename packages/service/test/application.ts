// An application in memory, on the public interface alone. Its state is a hash of all the values so far, and ballast.
import { createHash } from 'node:crypto'
import { CHECKPOINT_HEIGHTS, PrunedError } from '@dare-consensus/service'
import { bytesOf, onCleanup, type TestCluster, type TestNode, until } from './cluster.js'

export const PERIOD = CHECKPOINT_HEIGHTS

export class Application {
  height = 0
  state = new Uint8Array(32)
  /** The heights of the checkpoints that it has started from. */
  readonly loaded: number[] = []
  /** Mixed into the state with the next value, as by an `apply` that is not deterministic. */
  noise = ''
  failure: unknown

  #reading = new AbortController()
  #atLeast: number | undefined
  readonly #stopped = new AbortController()

  constructor(
    readonly node: TestNode,
    readonly ballast: number[] = [100]
  ) {
    node.consensus.addEventListener('checkpoint', ({ detail: { outcome, height } }) => {
      if (outcome !== 'diverged') return
      this.#atLeast = height
      this.#reading.abort()
    })
    this.#atLeast = node.consensus.status().checkpoint?.height
    this.#run().catch((error) => (this.failure = error))
    onCleanup(() => this.#stopped.abort())
  }

  *chunks() {
    yield this.state
    for (const [index, length] of this.ballast.entries()) yield bytesOf(length, this.state[0] + index)
  }

  async #run() {
    const { consensus } = this.node
    for (;;) {
      const signal = AbortSignal.any([(this.#reading = new AbortController()).signal, this.#stopped.signal])
      try {
        if (this.#atLeast !== undefined) await this.#load(this.#atLeast, signal)
        const to = (Math.floor(this.height / PERIOD) + 1) * PERIOD
        for await (const { height, value } of consensus.decisions({ from: this.height + 1, to, signal })) {
          this.state = new Uint8Array(createHash('sha256').update(this.state).update(value).update(this.noise).digest())
          this.noise = ''
          this.height = height
        }
        this.height = to
        await consensus.checkpoints.take(to, this.chunks(), { signal })
      } catch (error) {
        if (error instanceof PrunedError) this.#atLeast = this.height + 1
        else if (!this.#reading.signal.aborted) throw error
      }
    }
  }

  async #load(atLeast: number, signal: AbortSignal) {
    const { height, chunks } = await this.node.consensus.checkpoints.load({ atLeast, signal })
    const read = []
    for await (const chunk of chunks) read.push(chunk)
    this.state = read[0]
    if (Buffer.compare(Buffer.concat(read), Buffer.concat([...this.chunks()])) !== 0) throw new Error('Wrong chunks')
    this.height = height
    this.loaded.push(height)
    this.#atLeast = undefined
  }
}

/** Has the running members propose until each has delivered this height. @returns the last height with a value */
export async function grow(cluster: TestCluster, height: number, nodes = cluster.running) {
  let last = 0
  const propose = async (node: TestNode) => {
    while (last < height) {
      const decided = await node.consensus.propose(bytesOf(8, last))
      last = Math.max(last, decided.height)
    }
  }
  await Promise.all(nodes.map(propose))
  await until(() => nodes.every((node) => node.height >= last))
  return last
}

/** Waits until all have applied a height, and have one state. */
export function alike(applications: Application[], height: number) {
  return until(() => {
    const failed = applications.find(({ failure }) => failure !== undefined)
    if (failed) throw failed.failure
    return applications.every(
      (each) => each.height >= height && Buffer.compare(each.state, applications[0].state) === 0
    )
  })
}
