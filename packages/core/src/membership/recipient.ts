// A new member's part: check each dealer's piece, store it, and only then sign for it.
//
// It signs for one dealing of each dealer, and never replaces that piece. Otherwise a faulty dealer could publish the
// first after it had made members keep a second, and they would have no share.
import { sameBytes } from '../model/bytes.js'
import { type Adoption, receiptStatement, seatOf } from '../model/committee.js'
import { type BodyOf, NO_HEIGHT } from '../model/messages.js'
import type { Resharing } from '../model/resharing.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope } from '../runtime/scope.js'
import type { Keyring } from './keyring.js'
import type { Succession } from './succession.js'

export interface RecipientInit {
  peerId: string
  succession: Succession
  keyring: Keyring
  resharing: Resharing
}

export class Recipient {
  readonly #runtime: Runtime
  readonly #scope: Scope
  readonly #init: RecipientInit
  /** Each dealer's latest, until this node has reached its adoption and is ready. */
  readonly #unread = new Map<number, BodyOf<'dealing'>>()
  /** By dealer. The signature is missing while it is being made. */
  readonly #receipts = new Map<number, { adoption: number; signature?: Uint8Array }>()

  constructor(runtime: Runtime, init: RecipientInit) {
    this.#runtime = runtime
    this.#scope = new Scope(runtime)
    this.#init = init
  }

  get idle(): boolean {
    return this.#unread.size === 0
  }

  close(): void {
    this.#scope.close()
  }

  uponDealing(dealer: number, body: BodyOf<'dealing'>): void {
    if (body.adoption >= (this.#unread.get(dealer)?.adoption ?? 0)) this.#unread.set(dealer, body)
  }

  /** This node is near the tip of the log, where this adoption stands. */
  read(adoption: Adoption): void {
    for (const [dealer, body] of this.#unread) {
      if (body.adoption > adoption.height) continue
      this.#unread.delete(dealer)
      if (body.adoption === adoption.height) this.#consider(adoption, dealer, body)
    }
  }

  resend(dealer: number): void {
    const { adoption = 0, signature } = this.#receipts.get(dealer) ?? {}
    if (signature === undefined) return
    this.#runtime.send([dealer], { kind: 'receipt', height: NO_HEIGHT, adoption, payload: signature })
  }

  #consider({ height, plan, dealings }: Adoption, dealer: number, { secret, payload }: BodyOf<'dealing'>): void {
    const runtime = this.#runtime
    const { peerId, succession, keyring, resharing } = this.#init
    const { current, rules } = succession
    const member = seatOf(plan, peerId)
    if (member < 0 || !runtime.trusts(dealer)) return
    const digest = runtime.keys.hash(payload)
    const stored = keyring.piece(current.number, height, dealer)
    // A node that has lost its pieces has forgotten what it signed, but the log may say.
    const published = dealings.find((each) => each.dealer === dealer)?.commitments
    if (!sameBytes(stored?.digest ?? digest, digest) || !sameBytes(published ?? payload, payload)) {
      return runtime.distrust(dealer, 'two different dealings')
    }
    if (stored === undefined) {
      if (!rules.fits(current, plan, dealer, payload) || !resharing.checkPiece(payload, member, secret)) {
        return runtime.distrust(dealer, 'a piece that does not fit its dealing')
      }
      keyring.keepPiece(current.number, height, dealer, { secret, digest })
    }
    if (this.#receipts.get(dealer)?.adoption === height) return this.resend(dealer)
    this.#sign(height, dealer, digest)
  }

  #sign(adoption: number, dealer: number, digest: Uint8Array): void {
    const receipt: { adoption: number; signature?: Uint8Array } = { adoption }
    const message = this.#runtime.signedBytes(adoption, receiptStatement(dealer, digest))
    this.#receipts.set(dealer, receipt)
    this.#init.keyring.whenSettled(() => {
      if (this.#scope.closed) return
      this.#scope.compute({ type: 'sign-receipt', message }, ({ signature }) => {
        receipt.signature = signature
        this.resend(dealer)
      })
    })
  }
}
