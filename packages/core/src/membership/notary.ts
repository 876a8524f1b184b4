// Makes the charter of one committee, on a member that has a share in it.
import { type Committee, committeeStatement } from '../model/committee.js'
import { NO_HEIGHT } from '../model/messages.js'
import type { Statement } from '../model/statement.js'
import type { Runtime } from '../runtime/runtime.js'
import { Shares } from '../runtime/shares.js'
import { encodeCommittee } from '../wire/membership.js'
import { charterOf } from './charter.js'

export class Notary {
  readonly #runtime: Runtime
  readonly #committee: Committee
  readonly #statement: Statement
  readonly #shares: Shares
  #share: Uint8Array | undefined

  constructor(runtime: Runtime, committee: Committee) {
    this.#runtime = runtime
    this.#committee = committee
    this.#statement = committeeStatement(runtime.keys.hash(encodeCommittee(committee)))
    this.#shares = new Shares({ runtime, height: committee.fromHeight }, this.#statement)
  }

  /** It waits for the committee's first decision, because a charter also tells the retired members that they may stop. */
  update(): void {
    const runtime = this.#runtime
    const { fromHeight } = this.#committee
    if (this.#share !== undefined || runtime.delivered < fromHeight) return
    this.#share = runtime.keys.sign(runtime.signedBytes(fromHeight, this.#statement))
    this.send([...runtime.others, runtime.self])
  }

  send(to: readonly number[]): void {
    const signature = this.#share
    if (signature !== undefined) this.#runtime.send(to, { kind: 'charter-share', height: NO_HEIGHT, signature })
  }

  /** @returns the charter, if this share completes it */
  uponShare(from: number, share: Uint8Array): Uint8Array | undefined {
    const signature = this.#shares.add(from, share)
    return signature && charterOf(this.#committee, signature)
  }
}
