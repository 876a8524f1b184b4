// A replicated map. Every node applies the same commands in the same order, so every node holds the same map.
import { EventEmitter, once } from 'node:events'
import { batchEntries, batching, type Batching, type Dare, StoppedError } from '@dare-consensus/service'

/** The key, which cannot be empty, and its new value. */
const COMMAND = /^([^=]+)=(.*)$/s

const parse = (entry: Uint8Array): RegExpExecArray | null => COMMAND.exec(new TextDecoder().decode(entry))

/** Members vote only for batches of well-formed commands, whoever proposes them. */
export function validate(value: Uint8Array): boolean {
  return batchEntries(value)?.every((entry) => parse(entry) !== null) ?? false
}

export class KeyValue {
  readonly map = new Map<string, string>()
  readonly #log: Batching
  readonly #applied = new EventEmitter().setMaxListeners(0)
  #height = 0

  constructor(consensus: Dare) {
    this.#log = batching(consensus)
    this.#apply(consensus).catch((error: unknown) => {
      if (!(error instanceof StoppedError)) throw error
    })
  }

  /** Resolves, with the height, once the write is decided and durable. */
  async set(key: string, value: string): Promise<number> {
    if (key.includes('=')) throw new RangeError('A key cannot hold "="')
    const { height } = await this.#log.submit(new TextEncoder().encode(`${key}=${value}`))
    return height
  }

  /** Waits until `map` reflects a height that holds a write. */
  async reach(height: number): Promise<void> {
    while (this.#height < height) await once(this.#applied, 'height')
  }

  /** The map is only in memory, so each start replays the log. */
  async #apply(consensus: Dare): Promise<void> {
    for await (const { height, value } of consensus.decisions({ from: 1 })) {
      for (const entry of batchEntries(value) ?? []) {
        const [, key = '', text = ''] = parse(entry) ?? []
        this.map.set(key, text)
      }
      this.#height = height
      this.#applied.emit('height')
    }
  }
}
