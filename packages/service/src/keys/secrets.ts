// A running node's use of its key store.
import { shareName } from '@dare-consensus/core'
import { sha256 } from '@dare-consensus/crypto'
import { StoreMismatchError, StoreWriteError, toError } from '../errors.js'
import { toHex } from '../hex.js'
import type { Node } from '../node.js'
import type { Identity } from '../options.js'
import { pause } from '../time.js'

const OWNER = 'owner'
const RETRY_MS = 1000

export class Secrets {
  /** Why the current write has not succeeded yet. */
  failure: StoreWriteError | undefined

  readonly #node: Node
  readonly #identity: Identity
  /** Two nodes in one key store would erase each other's secrets. */
  readonly #owner: Uint8Array
  #claimed = false
  #writing: Promise<void> | undefined

  constructor(node: Node, identity: Identity) {
    this.#node = node
    this.#identity = identity
    this.#owner = sha256(new TextEncoder().encode(`${toHex(node.options.membership.clusterId)} ${identity.peerId}`))
  }

  /** @throws StoreMismatchError, and whatever the key store throws */
  async read(): Promise<Map<string, Uint8Array>> {
    const { keyStore, share } = this.#identity
    const secrets = new Map(await keyStore?.readAll())
    const owner = secrets.get(OWNER)
    if (owner !== undefined && toHex(owner) !== toHex(this.#owner)) {
      throw new StoreMismatchError('The key store belongs to another node, or to another cluster. Give each its own.')
    }
    this.#claimed = secrets.delete(OWNER)
    return share === undefined ? secrets : secrets.set(shareName(0), share)
  }

  /** It tries until it succeeds. Meanwhile this node goes on following the log. */
  async write(name: string, secret: Uint8Array | undefined): Promise<void> {
    const { journal, signal, emit } = this.#node
    await journal.settled()
    for (;;) {
      signal.throwIfAborted()
      try {
        await (this.#writing = this.#apply(name, secret))
        this.failure = undefined
        return
      } catch (cause) {
        const message = `The key store cannot write, so this node holds up a change of members, or cannot vote after one: ${toError(cause).message}`
        const repeated = this.failure?.message === message
        this.failure = new StoreWriteError(message, { cause })
        if (!repeated) emit('problem', this.failure)
      }
      await pause(RETRY_MS, signal)
    }
  }

  /** The next run must not read beside a write of this one. */
  async stop(): Promise<void> {
    await this.#writing?.catch(() => undefined)
  }

  async #apply(name: string, secret: Uint8Array | undefined): Promise<void> {
    const { keyStore } = this.#identity
    if (secret === undefined) return keyStore?.erase(name)
    if (keyStore === undefined) throw new Error('There is no key store')
    if (!this.#claimed) await keyStore.set(OWNER, this.#owner)
    this.#claimed = true
    await keyStore.set(name, secret)
  }
}
