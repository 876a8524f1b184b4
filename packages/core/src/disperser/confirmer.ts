import { type Certificate, sameHeader } from '../model/header.js'
import type { Context } from '../runtime/context.js'

/** The rule "upon CONFIRM", which ends the dispersal of both modes: store the certificate, relay it, and acquire it. */
export class Confirmer {
  readonly #context: Context
  readonly #acquired: (certificate: Certificate) => void
  #state: 'held back' | 'listening' | 'done' = 'held back'

  constructor(context: Context, acquired: (certificate: Certificate) => void) {
    this.#context = context
    this.#acquired = acquired
  }

  get done(): boolean {
    return this.#state === 'done'
  }

  /** Until this is called, a certificate is only stored. */
  listen(): void {
    if (this.done) return
    this.#state = 'listening'
    const certificate = this.#context.store.state.acquired
    if (certificate === undefined) return
    this.#state = 'done'
    this.#context.send(this.#context.runtime.others, { kind: 'confirm', certificate })
    this.#acquired(certificate)
  }

  /** @returns whether the header has a dispersal certificate */
  receive(from: number, certificate: Certificate): boolean {
    const { header, signature } = certificate
    const { acquired } = this.#context.store.state
    if (acquired !== undefined && sameHeader(acquired.header, header)) return true
    if (!this.#context.verify(from, { kind: 'dispersal', view: 0, header }, signature)) return false
    if (acquired === undefined) this.#context.store.save({ acquired: certificate })
    if (this.#state === 'listening') this.listen()
    return true
  }

  resend(peer: number): void {
    const certificate = this.#context.store.state.acquired
    if (certificate !== undefined) this.#context.send([peer], { kind: 'confirm', certificate })
  }
}
