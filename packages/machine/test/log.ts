// One member's state with no consensus under it: the test writes the log, as a faulty member could.
import { createHash } from 'node:crypto'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { encodeBatch } from '../../service/src/batching/batch.js'
import { onCleanup } from '../../transport/test/support.js'
import type { Machine } from '../src/api.js'
import type { Head } from '../src/apply/head.js'
import { type Applied, applyHeight, applyInit, type Setting } from '../src/apply/step.js'
import { EMPTY, utf8 } from '../src/format/bytes.js'
import { encodeChunks } from '../src/format/chunk.js'
import { encodeData } from '../src/format/data.js'
import { encodeEntry, encodeUnsigned } from '../src/format/entry.js'
import { type Outcome, resultOf } from '../src/format/outcome.js'
import { Signatures } from '../src/signatures.js'
import { Database } from '../src/state/database.js'
import { REPLICATED } from '../src/state/keys.js'
import { pagesOf } from '../src/state/rows.js'
import { Versions } from '../src/state/versions.js'

export const CLUSTER_ID = '11'.repeat(32)

export const raw = (body: Uint8Array, id = '') => encodeEntry({ kind: 'command', ticket: 0, id: utf8(id), body })
export const command = (value: unknown, id?: string) => raw(encodeData('The command', value), id)

export async function signer(seed: number, name: string, clusterId = CLUSTER_ID) {
  const key = await generateKeyPairFromSeed('Ed25519', new Uint8Array(32).fill(seed))
  const signatures = new Signatures(clusterId, name)
  return {
    peerId: peerIdFromPrivateKey(key).toString(),
    async sign(value: unknown, { id = 'nonce', named = false, expires = 100 } = {}) {
      const body = encodeData('The command', value)
      const writer = encodeUnsigned({ kind: 'signed', key: key.publicKey.raw, expires, named, id: utf8(id), body })
      return writer.bytes(await key.sign(signatures.statement(writer.finish()))).finish()
    }
  }
}

/** The result, or the name of the error. */
export function told(outcome: Outcome | undefined) {
  try {
    return outcome === undefined ? 'put off' : resultOf(outcome)
  } catch (error) {
    return error.name
  }
}

export class Log {
  head: Head
  lateUses = 0
  readonly versions: Versions
  readonly setting: Setting

  static async start(machine: Machine, state?: Parameters<typeof Database.open>[0]) {
    const stopped = new AbortController()
    const owner = { cluster: CLUSTER_ID, name: machine.name }
    const log = new Log(machine, await Database.open(state, owner, (error) => stopped.abort(error)), stopped.signal)
    onCleanup(() => log.versions.close({ save: false }).then(() => log.database.close()))
    await log.database.claim()
    await log.#commit((state) => applyInit(log.setting, state))
    return log
  }

  constructor(
    machine: Machine,
    readonly database: Database,
    signal: AbortSignal
  ) {
    this.versions = new Versions(database, -1)
    const signatures = new Signatures(CLUSTER_ID, machine.name)
    this.setting = {
      machine,
      signatures,
      signal,
      decode: (row) => database.decode(row),
      onLateUse: () => this.lateUses++
    }
  }

  value(value: Uint8Array, { height = this.head.height + 1, proposer = 'member' } = {}) {
    return this.#commit((state) => applyHeight(this.setting, { state, head: this.head }, height, { value, proposer }))
  }

  /** One height. @returns what each member's command, and then each client's, is told */
  async apply(entries: Uint8Array[], at?: { height?: number; proposer?: string }) {
    const { commands, signed } = await this.value(encodeBatch(entries), at)
    return [...commands, ...signed].map(({ outcome }) => told(outcome))
  }

  /** Results are swept at each checkpoint's height. */
  pass(height: number) {
    return this.value(EMPTY, { height })
  }

  /** The keys that begin with the character of a kind, without it. */
  async keys(kind: string) {
    const view = this.versions.view()
    const keys = []
    for await (const rows of pagesOf(view, REPLICATED, 64)) keys.push(...rows.map(([key]) => key))
    view.release()
    return keys.filter((key) => key.startsWith(kind)).map((key) => key.slice(1))
  }

  chunks(view = this.versions.view()) {
    return encodeChunks(this.versions.scan(view, this.setting.signal))
  }

  /** Of all that a checkpoint would hold. */
  async digest(view = this.versions.view()) {
    const hash = createHash('sha256')
    for await (const chunk of this.chunks(view)) hash.update(`${chunk.length}`).update(chunk)
    view.release()
    return hash.digest('hex')
  }

  async #commit(work: (state) => Promise<Applied>) {
    const view = this.versions.view()
    const applied = await work(view).finally(() => view.release())
    this.head = applied.head
    this.versions.commit(applied.head.height, applied.changes)
    return applied
  }
}
