// From the state before a height and that height's value, to the changes and outcomes. Whatever the value holds, every
// member gets the same ones. Only a failure of this node's own makes it throw.
import { sha256 } from '#platform'
import { batchEntries, CHECKPOINT_HEIGHTS } from '@dare-consensus/service'
import { bytesToHex } from '@noble/curves/utils.js'
import type { Machine } from '../api.js'
import { decodeData, encodeData, encodeOptional } from '../format/data.js'
import { type CommandEntry, decodeEntry, type QueryEntry, type SignedEntry } from '../format/entry.js'
import { MAX_COMMAND_WRITE_BYTES, MAX_HEIGHT_BYTES } from '../format/limits.js'
import { failure, type Outcome, refusal } from '../format/outcome.js'
import type { Signatures } from '../signatures.js'
import { Access, type Grant, Turn } from '../state/access.js'
import { Draft } from '../state/draft.js'
import { HEAD_KEY, USER } from '../state/keys.js'
import type { Change, Rows } from '../state/rows.js'
import { Slices } from '../time.js'
import { considerCheckpoint, Fingerprint, FIRST_HEAD, type Head } from './head.js'
import { type Claim, clientClaim, memberClaim, Results } from './results.js'

export interface Setting extends Pick<Grant, 'decode' | 'onLateUse'> {
  machine: Machine
  signatures: Signatures
  /** Aborts when the database fails, or the state is given up. */
  signal: AbortSignal
}

export interface Applied {
  head: Head
  changes: ReadonlyMap<string, Change>
  /** Whether a query could tell. */
  visible: boolean
  /** The proposer's own. One that was put off has no outcome. */
  commands: { ticket: number; outcome: Outcome | undefined }[]
  signed: { digest: string; outcome: Outcome }[]
  queries: { digest: string; entry: QueryEntry }[]
}

export const digestOf = (entry: Uint8Array): string => bytesToHex(sha256(entry))

class Step {
  readonly #setting: Setting
  readonly #head: Head
  readonly #draft: Draft
  readonly #grant: Grant
  readonly #results: Results
  readonly #fingerprint: Fingerprint
  readonly #slices = new Slices()
  readonly #effects: Pick<Applied, 'commands' | 'signed' | 'queries'> = { commands: [], signed: [], queries: [] }
  #outcomeBytes = 0

  constructor(setting: Setting, state: Rows, head: Head) {
    this.#setting = setting
    this.#head = head
    this.#draft = new Draft(state)
    const { decode, onLateUse } = setting
    this.#grant = { rows: this.#draft, decode, onLateUse, maxWriteBytes: MAX_COMMAND_WRITE_BYTES }
    this.#results = new Results(this.#draft, head.height)
    this.#fingerprint = new Fingerprint(head.fingerprint)
  }

  async init(): Promise<void> {
    const turn = new Turn({ ...this.#grant, maxWriteBytes: Infinity })
    await this.#setting.machine.init?.(new Access(turn))
    turn.over = true
    for (const [key, change] of turn.writes) this.#draft.set(key, change)
  }

  async read(value: Uint8Array, proposer: string): Promise<void> {
    this.#head.logged += value.length
    for (const bytes of batchEntries(value) ?? []) {
      const entry = decodeEntry(bytes)
      let outcome: Outcome | undefined
      if (entry?.kind === 'command') {
        outcome = this.#crowded ? undefined : await this.#command(entry, proposer)
        this.#effects.commands.push({ ticket: entry.ticket, outcome })
      } else if (entry?.kind === 'signed' && !this.#crowded) {
        const digest = digestOf(bytes)
        outcome = await this.#signed(entry, this.#setting.signatures.signerOf(entry, bytes, digest))
        this.#effects.signed.push({ digest, outcome })
      } else if (entry?.kind === 'query') this.#effects.queries.push({ digest: digestOf(bytes), entry })
      else if (entry?.kind === 'repair') this.#head.asked = true
      this.#outcomeBytes += outcome?.payload.length ?? 0
      if (this.#slices.spent) await this.#slices.next()
      this.#setting.signal.throwIfAborted()
    }
  }

  async finish(): Promise<Applied> {
    let head = this.#head
    const endsPeriod = head.height > 0 && head.height % CHECKPOINT_HEIGHTS === 0
    // A sweep that was cut short goes on at each height, or results could come faster than they go.
    if (head.swept < head.height - (head.height % CHECKPOINT_HEIGHTS))
      head.swept = await this.#results.sweep(head.swept)
    head.size += await this.#draft.growth(this.#slices)
    // Anyone can run `init` again, so the first state needs no checkpoint.
    if (head.height === 0) head.takenSize = head.size
    const { changes } = this.#draft
    // In order, so that new code may make the same changes in another.
    const keys = [...changes.keys()].sort()
    for (const key of keys) this.#fingerprint.add(key, changes.get(key) ?? null)
    head.fingerprint = this.#fingerprint.digest()
    if (endsPeriod) head = considerCheckpoint(head)
    changes.set(HEAD_KEY, encodeData('The head', head))
    this.#setting.signal.throwIfAborted()
    return { head, changes, visible: keys.some((key) => key.startsWith(USER)), ...this.#effects }
  }

  get #crowded(): boolean {
    return this.#draft.writtenBytes + this.#outcomeBytes >= MAX_HEIGHT_BYTES
  }

  #command(entry: CommandEntry, caller: string): Promise<Outcome> {
    if (entry.id.length === 0) return this.#run(entry.body, caller)
    return this.#runOnce(entry.body, memberClaim(entry, caller, this.#head.height))
  }

  async #signed(entry: SignedEntry, caller: string | undefined): Promise<Outcome> {
    const { height } = this.#head
    if (caller === undefined) return refusal('forged', height)
    return this.#runOnce(entry.body, clientClaim(entry, caller, height))
  }

  async #runOnce(body: Uint8Array, claim: Claim): Promise<Outcome> {
    const settled = await this.#results.settled(claim)
    if (settled !== undefined) return settled
    const outcome = await this.#run(body, claim.caller)
    await this.#results.keep(claim, outcome)
    return outcome
  }

  async #run(body: Uint8Array, caller: string): Promise<Outcome> {
    const { height } = this.#head
    let command: unknown
    try {
      command = decodeData(body)
    } catch {
      return refusal('malformed', height)
    }
    const turn = new Turn(this.#grant)
    let payload: Uint8Array
    try {
      const result = await this.#setting.machine.apply(new Access(turn), command, { caller, height })
      turn.over = true
      payload = encodeOptional('The result of apply', result)
    } catch (thrown) {
      turn.over = true
      this.#fingerprint.add('', null)
      return failure(thrown, height)
    }
    for (const [key, change] of turn.writes) this.#draft.set(key, change)
    this.#fingerprint.add('', payload)
    return { kind: 'returned', height, payload }
  }
}

/** Height 0. @throws what `init` throws */
export async function applyInit(setting: Setting, empty: Rows): Promise<Applied> {
  const step = new Step(setting, empty, { ...FIRST_HEAD })
  await step.init()
  return step.finish()
}

/** It must be called for each height that has a value, and for each at which a checkpoint may fall. */
export async function applyHeight(
  setting: Setting,
  before: { state: Rows; head: Head },
  height: number,
  decided?: { value: Uint8Array; proposer: string }
): Promise<Applied> {
  const step = new Step(setting, before.state, { ...before.head, height })
  if (decided !== undefined) await step.read(decided.value, decided.proposer)
  return step.finish()
}
