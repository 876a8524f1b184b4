// What each member has said of its state at the recent checkpoints' heights, and the certificates that come of it.
import { sameBytes, toHex } from '../model/bytes.js'
import { type Certified, checkpointStatement } from '../model/checkpoint.js'
import { type BodyOf, NO_HEIGHT } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { Shares } from '../runtime/shares.js'
import type { Draft } from '../storage/checkpoint-records.js'
import { encodeCheckpoint } from '../wire/checkpoint.js'

/** For each member. An application that lags by more periods than this waits for others to certify. */
const MAX_HEIGHTS = 32
/** How many of the latest are sent again, besides those of drafts. */
const RESENT = 4

type Attest = BodyOf<'attest'>

/** Members that have said the same. */
export interface Camp {
  readonly attest: Attest
  size: number
}

export class Attestations {
  readonly #runtime: Runtime
  readonly #application: string
  readonly #certify: (certified: Certified) => void
  /** By member, and then by height. A member's first word stands. */
  readonly #said = new Map<number, Map<number, Attest>>()
  /** For each height that this member has signed. */
  readonly #collecting = new Map<number, (from: number, attest: Attest) => void>()
  #settled = 0

  constructor(runtime: Runtime, application: string, certify: (certified: Certified) => void) {
    this.#runtime = runtime
    this.#application = application
    this.#certify = certify
  }

  /** The share leaves after this step's writes, and so after every chunk's. */
  sign({ box: { height }, contents, mark }: Draft): void {
    if (mark === undefined || height <= this.#settled || !this.#runtime.signs) return
    const runtime = this.#runtime
    const { decision, ...derived } = mark
    const checkpoint = { ...derived, ...contents }
    const digest = runtime.keys.hash(encodeCheckpoint(checkpoint))
    const statement = checkpointStatement(digest)
    const signature = runtime.keys.sign(runtime.signedBytes(height, statement))
    if (!this.#say({ kind: 'attest', checkpoint: height, application: contents.application, digest, signature })) return
    const shares = new Shares({ runtime, height }, statement)
    const collect = (from: number, attest: Attest): void => {
      if (attest.signature === undefined || !sameBytes(attest.digest, digest)) return
      const combined = shares.add(from, attest.signature)
      if (combined !== undefined) this.#certify({ height, checkpoint, signature: combined, decision })
    }
    this.#collecting.set(height, collect)
    for (const [member, attest] of this.#at(height)) collect(member, attest)
  }

  pass(height: number, digest: Uint8Array): void {
    this.#say({ kind: 'attest', checkpoint: height, application: this.#application, digest })
  }

  /** @returns whether it is news */
  receive(from: number, attest: Attest): boolean {
    const height = attest.checkpoint
    const said = this.#said.get(from) ?? new Map<number, Attest>()
    if (height <= this.#settled || said.has(height)) return false
    this.#said.set(from, said.set(height, attest))
    if (said.size > MAX_HEIGHTS) this.#forget(from, Math.min(...said.keys()))
    this.#collecting.get(height)?.(from, attest)
    return true
  }

  /** Nothing that was said at or below a certified height matters any more. */
  settle(height: number): void {
    this.#settled = height
    for (const [member, said] of this.#said)
      for (const each of said.keys()) if (each <= height) this.#forget(member, each)
  }

  /** The largest first. Members with another application are in a camp for its name. */
  camps(height: number): Camp[] {
    const camps = new Map<string, Camp>()
    for (const [, attest] of this.#at(height)) {
      const { application, signature, digest } = attest
      const key = application === this.#application ? `${toHex(digest)} ${typeof signature}` : ` ${application}`
      const camp = camps.get(key) ?? { attest, size: 0 }
      camps.set(key, camp)
      camp.size++
    }
    return [...camps.values()].sort((a, b) => b.size - a.size)
  }

  resend(peer: number, drafts: readonly Draft[]): void {
    const own = [...(this.#said.get(this.#runtime.self)?.values() ?? [])]
    for (const [index, attest] of own.entries()) {
      const wanted = index >= own.length - RESENT || drafts.some(({ box }) => box.height === attest.checkpoint)
      if (wanted) this.#runtime.send([peer], { ...attest, height: NO_HEIGHT })
    }
  }

  #say(attest: Attest): boolean {
    const { self, others } = this.#runtime
    if (self < 0 || !this.receive(self, attest)) return false
    this.#runtime.send(others, { ...attest, height: NO_HEIGHT })
    return true
  }

  #at(height: number): [member: number, attest: Attest][] {
    return [...this.#said].flatMap(([member, said]) => {
      const attest = said.get(height)
      return attest === undefined ? [] : [[member, attest]]
    })
  }

  #forget(member: number, height: number): void {
    this.#said.get(member)?.delete(height)
    if (member === this.#runtime.self) this.#collecting.delete(height)
  }
}
