// The baseline: core's own Agreement, run on whole values with no dispersal.
//
// A value travels only in PREPARE and VIEW-CHANGE, and never to a member that has shown that it holds it. Votes and QCs
// name it by its header. A member that learns of a decision without the value retrieves it on demand, as in DARE.
import type { Certificate, Header } from '@dare-consensus/core'
import {
  Agreement,
  type AgreementBody,
  agreementLeader,
  type Body,
  Context,
  nothing,
  type DarePhases,
  SIGNATURE_BYTES,
  toHex,
  whenAcceptable
} from '@dare-consensus/core/internal'

/** A message that names a value, and may carry it. */
interface Naming {
  from: number
  view: number
  header: Header
  body: AgreementBody & { payload?: Uint8Array }
  examined: boolean
}

/** Attaches values to the two kinds of message that carry them. */
class CarryingContext extends Context {
  /** By the value's hash. */
  readonly holders = new Map<string, Set<number>>()
  uponView: (() => void) | undefined

  /** Agreement reports a view just before it enters it, so the listener waits for the end of the step. */
  override reportPhase(...[phase, view]: Parameters<Context['reportPhase']>): void {
    super.reportPhase(phase, view)
    this.after(0, () => this.uponView?.())
  }

  override send(to: readonly number[], body: Body): void {
    const header = body.kind === 'prepare' || body.kind === 'view-change' ? body.certificate?.header : undefined
    const payload = header && this.store.value(header)
    if (header === undefined || payload === undefined) return super.send(to, body)
    const holds = (member: number): boolean => this.holders.get(toHex(header.hash))?.has(member) ?? false
    super.send(to.filter(holds), body)
    super.send(
      to.filter((member) => !holds(member)),
      Object.assign({ payload }, body)
    )
  }
}

class Quad extends Agreement {
  readonly #context: CarryingContext
  /** Messages that wait for their view or their value: for each sender and kind, the highest. */
  readonly #waiting = new Map<string, Naming>()

  constructor({ runtime, height, turn, store, validations }: Context) {
    const context = new CarryingContext(runtime, height, turn, store, validations)
    super(context)
    this.#context = context
    context.uponView = () => this.#release()
  }

  override get held(): number {
    return super.held + this.#waiting.size
  }

  override receive(from: number, body: AgreementBody): void {
    if (!('certificate' in body) || body.certificate === undefined) return super.receive(from, body)
    const view = 'view' in body ? body.view : body.certificate.view
    const slot = `${body.kind} ${from}`
    if (view <= (this.#waiting.get(slot)?.view ?? 0)) return
    this.#waiting.set(slot, { from, view, header: body.certificate.header, body, examined: false })
    this.#release()
  }

  /** Whatever reaches the voter is stored and valid. A leader may still propose only in its own name. */
  protected override isValid(from: number, { header }: Certificate): boolean {
    return header.proposer === from
  }

  #release(): void {
    const { store, parameters, turn, self } = this.#context
    const leader = agreementLeader(parameters, turn.opener, store.state.view)
    for (const [slot, naming] of this.#waiting) {
      const { from, view, header, body } = naming
      if (view > store.state.view) continue
      if (view < store.state.view || leader !== (body.kind === 'view-change' ? self : from)) {
        this.#waiting.delete(slot)
      } else if (store.value(header) === undefined) {
        this.#examine(naming)
      } else {
        this.#waiting.delete(slot)
        const key = toHex(header.hash)
        this.#context.holders.set(key, (this.#context.holders.get(key) ?? new Set<number>()).add(from))
        super.receive(from, body)
      }
    }
  }

  #examine(naming: Naming): void {
    const { from, header, body } = naming
    const { payload } = body
    if (naming.examined || payload?.length !== header.length) return
    naming.examined = true
    whenAcceptable(this.#context, from, { header, payload }, () => {
      const { store } = this.#context
      if (store.value(header) !== undefined) return
      store.keep(header, payload)
      // A restart reads back the values that are listed here.
      store.save({ acknowledged: [...store.state.acknowledged, header] })
      this.#release()
    })
  }
}

export const QUAD_PHASES: DarePhases = {
  agreement: (context) => new Quad(context),
  // Each member enters Agreement at once, with its own value.
  disperser(context, offering, acquire) {
    let started = false
    return {
      heldBytes: 0,
      viewDeltas: 10,
      deltaMs: () => context.deltaMs(),
      candidates: () => [],
      advance() {
        if (started) return
        started = true
        offering.take((offer) =>
          acquire({
            view: 0,
            header: offer ?? nothing(context.self, false),
            signature: new Uint8Array(SIGNATURE_BYTES)
          })
        )
      },
      receive: () => undefined,
      resend: () => undefined
    }
  }
}
