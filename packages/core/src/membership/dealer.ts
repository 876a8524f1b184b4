// A member's part in one adoption: deal its share to the plan's members, and publish that once all have signed for it.
//
// The polynomial follows from the share and the adoption. So a member deals the same after any crash, even with an empty
// store, and there is no seed to keep or to erase.
import { type Adoption, receiptStatement } from '../model/committee.js'
import { type BodyOf, NO_HEIGHT } from '../model/messages.js'
import type { Resharing } from '../model/resharing.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope } from '../runtime/scope.js'
import { encodeChangeEntry } from '../wire/membership.js'
import type { Peers } from './peers.js'

export interface DealerInit {
  adoption: Pick<Adoption, 'height' | 'plan'>
  dealt: ReturnType<Resharing['deal']>
  peers: Peers
  publish(entry: Uint8Array): void
}

export class Dealer {
  readonly scope: Scope
  readonly #init: DealerInit
  /** What each receipt signs. */
  readonly #message: Uint8Array
  /** By peer id. */
  readonly #receipts = new Map<string, Uint8Array>()
  readonly #heard = new Set<string>()

  constructor(runtime: Runtime, init: DealerInit) {
    this.scope = new Scope(runtime)
    this.#init = init
    const statement = receiptStatement(runtime.self, runtime.keys.hash(init.dealt.commitments))
    this.#message = runtime.signedBytes(init.adoption.height, statement)
    for (const { peerId } of init.adoption.plan.members) this.#send(peerId)
  }

  get adoption(): number {
    return this.#init.adoption.height
  }

  /** The plan's members whose receipt has not come. */
  get awaited(): string[] {
    return this.#init.adoption.plan.members.map(({ peerId }) => peerId).filter((each) => !this.#receipts.has(each))
  }

  /** Also after a receipt, since its signer may have lost its pieces. */
  resend(peer: number): void {
    const peerId = this.#init.peers.peerIdOf(peer)
    if (peerId !== undefined) this.#send(peerId)
  }

  /** A correct member's first receipt is good, so no other is checked. */
  uponReceipt(from: number, { adoption, payload }: BodyOf<'receipt'>): void {
    const peerId = this.#init.peers.peerIdOf(from)
    if (adoption !== this.adoption || peerId === undefined) return
    if (this.#heard.has(peerId) || !this.awaited.includes(peerId)) return
    this.#heard.add(peerId)
    const signature = Uint8Array.from(payload)
    this.scope.compute(
      { type: 'check-receipts', message: this.#message, receipts: [{ peerId, signature }] },
      ({ valid }) => {
        if (!valid) return this.scope.runtime.distrust(from, 'a forged receipt')
        this.#receipts.set(peerId, signature)
        if (this.awaited.length === 0) this.#publish()
      }
    )
  }

  #send(peerId: string): void {
    const { adoption, dealt, peers } = this.#init
    const secret = dealt.pieces[adoption.plan.members.findIndex((each) => each.peerId === peerId)]
    const to = peers.numberOf(peerId)
    if (secret === undefined || to === undefined) return
    const dealing = { kind: 'dealing', adoption: adoption.height, secret, payload: dealt.commitments } as const
    this.scope.runtime.send([to], { ...dealing, height: NO_HEIGHT })
  }

  #publish(): void {
    const { adoption, dealt } = this.#init
    const receipts = adoption.plan.members.flatMap(({ peerId }) => {
      const signature = this.#receipts.get(peerId)
      return signature === undefined ? [] : { peerId, signature }
    })
    const dealing = { adoption: adoption.height, commitments: dealt.commitments, receipts }
    this.#init.publish(encodeChangeEntry({ dealing }))
  }
}
