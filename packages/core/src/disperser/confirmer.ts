import type { Certificate } from '../model/header.js'
import type { Context } from '../runtime/context.js'

/** The rule "upon CONFIRM", which ends the dispersal of both modes: store the certificate, relay it, and acquire it. */
export class Confirmer {
  readonly #context: Context
  readonly #acquired: (certificate: Certificate) => void

  constructor(context: Context, acquired: (certificate: Certificate) => void) {
    this.#context = context
    this.#acquired = acquired
  }

  /** @returns whether a certificate from before a restart has ended the dispersal */
  resume(): boolean {
    const { acquired } = this.#context.store.state
    if (acquired !== undefined) this.#acquire(acquired)
    return acquired !== undefined
  }

  receive(from: number, certificate: Certificate): void {
    const { header, signature } = certificate
    if (!this.#context.verify(from, { kind: 'dispersal', view: 0, header }, signature)) return
    this.#context.store.save({ acquired: certificate })
    this.#acquire(certificate)
  }

  /** @returns whether there is a certificate, which stands for all else that the dispersal has said */
  resend(peer: number): boolean {
    const certificate = this.#context.store.state.acquired
    if (certificate !== undefined) this.#context.send([peer], { kind: 'confirm', certificate })
    return certificate !== undefined
  }

  #acquire(certificate: Certificate): void {
    this.#context.send(this.#context.runtime.others, { kind: 'confirm', certificate })
    this.#acquired(certificate)
  }
}
