// The last round of DARE-Stark, which is not in the paper. A commit QC names a claim, and only the prover's code can
// relate that to a value. So members sign the SHA-256 of what they rebuilt, and a quorum's signature becomes the
// height's certificate. Catch-up, observers and outsiders then check a decision in the same way as DARE's.
//
// A member may deliver without having voted, so everyone relays the certificate once.
import { sameBytes } from '../model/bytes.js'
import { type Certificate, type Header, sameHeader } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import { Shares } from '../runtime/shares.js'

export class Certifier {
  readonly #context: Context
  readonly #output: (certificate: Certificate, value: Uint8Array) => void
  /** Votes that came before this member knew the value's hash. */
  readonly #early = new Map<number, Uint8Array>()
  /** Members whose copy of the whole value has been tried. A correct member's copy never fails. */
  readonly #tried = new Set<number>()
  #vote: { header: Header; signature: Uint8Array; shares: Shares } | undefined
  #certificate: Certificate | undefined
  #value: Uint8Array | undefined
  #done = false

  constructor(context: Context, output: (certificate: Certificate, value: Uint8Array) => void) {
    this.#context = context
    this.#output = output
  }

  /** How many messages are held. */
  get held(): number {
    return this.#early.size
  }

  /** Whether t + 1 members, and so a correct one, have the value while this one has not. */
  get othersDone(): boolean {
    return this.#certificate !== undefined || this.#early.size > this.#context.parameters.faulty
  }

  /** @param header the decided header, with the value's SHA-256 in the place of the claim's */
  vote(header: Header, value: Uint8Array): void {
    this.#value ??= value
    if (this.#certificate !== undefined) {
      if (!sameHeader(this.#certificate.header, header)) throw new Error('A quorum has certified another value')
      return this.#finish()
    }
    const statement = { kind: 'value', view: 0, header } as const
    const signature = this.#context.sign(statement)
    this.#vote = { header, signature, shares: new Shares(this.#context, statement) }
    this.#context.broadcast({ kind: 'value-vote', signature })
    for (const [from, share] of this.#early) this.#uponVote(from, share)
    this.#early.clear()
  }

  receive(from: number, body: BodyOf<'value-vote' | 'certified' | 'value'>): void {
    if (body.kind === 'value-vote') return this.#uponVote(from, body.signature)
    this.#uponCertificate(from, body.certificate)
    if (body.kind === 'value') this.#consider(from, body.payload)
  }

  resend(peer: number): void {
    const certificate = this.#certificate
    if (certificate !== undefined) this.#context.send([peer], { kind: 'certified', certificate })
    else if (this.#vote !== undefined)
      this.#context.send([peer], { kind: 'value-vote', signature: this.#vote.signature })
  }

  #uponVote(from: number, share: Uint8Array): void {
    if (this.#certificate !== undefined) return
    if (this.#vote === undefined) return void this.#early.set(from, share)
    const signature = this.#vote.shares.add(from, share)
    if (signature !== undefined) this.#adopt({ view: 0, header: this.#vote.header, signature })
  }

  #uponCertificate(from: number, certificate: Certificate): void {
    if (this.#certificate !== undefined) return
    const { view, header, signature } = certificate
    if (!this.#context.verify(from, { kind: 'value', view, header }, signature)) return
    if (!sameHeader(this.#vote?.header ?? header, header)) throw new Error('A quorum has certified another value')
    this.#adopt(certificate)
  }

  #adopt(certificate: Certificate): void {
    this.#certificate = certificate
    this.#early.clear()
    this.#context.send(this.#context.runtime.others, { kind: 'certified', certificate })
    this.#finish()
  }

  /** Tries a whole value from catch-up. */
  #consider(from: number, value: Uint8Array): void {
    const header = this.#certificate?.header
    if (header === undefined || this.#done || this.#value !== undefined || this.#tried.has(from)) return
    this.#tried.add(from)
    this.#context.compute({ type: 'hash', bytes: value }, ({ hash }) => {
      if (!sameBytes(hash, header.hash)) {
        return this.#context.runtime.distrust(from, 'a value that does not match its header')
      }
      this.#value ??= value
      this.#finish()
    })
  }

  #finish(): void {
    const value = this.#value
    if (this.#certificate === undefined || value === undefined) return
    // The height outlives its delivery by a window, and must not keep the value alive that long.
    this.#value = undefined
    if (this.#done) return
    this.#done = true
    this.#output(this.#certificate, value)
  }
}
