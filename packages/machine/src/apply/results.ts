// The table that makes a command run once. It is part of the replicated state. A result is kept for as long as its
// command could come again, and nothing evicts it: each caller has its own share, and is refused when that is full.
import { equals, sha256 } from '#platform'
import { bytesToHex } from '@noble/curves/utils.js'
import { EMPTY, Reader, WIDE, Writer } from '../format/bytes.js'
import type { CommandEntry, SignedEntry } from '../format/entry.js'
import { CLIENT_RESULT_BYTES, ID_HEIGHTS, MEMBER_RESULT_BYTES, SIGNATURE_HEIGHTS } from '../format/limits.js'
import { type Outcome, readOutcome, refusal, writeOutcome } from '../format/outcome.js'
import type { Draft } from '../state/draft.js'
import { ACCOUNT, EXPIRY, RESULT } from '../state/keys.js'
import { pagesOf } from '../state/rows.js'

/** Bounds the memory of one sweep, at twice what a batch can hold. The next goes on from there. */
const MAX_SWEPT = 2 ** 17
const HEIGHT_DIGITS = 2 * WIDE

/** A command's claim to a row of the table. */
export interface Claim {
  key: string
  caller: string
  shareBytes: number
  /** The digest of the command. */
  command: Uint8Array
  /** The last height at which a signature lets it come again. A member's command has none. */
  expires: number | undefined
  keepUntil: number
}

interface Kept {
  keepUntil: number
  caller: string
  command: Uint8Array
  outcome: Outcome
}

interface Account {
  usedBytes: number
  /** Signed commands that expire by this height are refused. A refusal must hold when a faulty member replays the command. */
  refusedUntil: number
}

const resultKey = (scope: Writer): string => RESULT + bytesToHex(sha256(scope.finish()))

/** A retry may be signed at the last height at which the id is promised, and be held back until that signature expires. */
const idKeptUntil = (height: number): number => height + ID_HEIGHTS + SIGNATURE_HEIGHTS

/** Members share one scope. The command is part of the key, so that a faulty member cannot take an id for another. */
export function memberClaim({ id, body }: CommandEntry, caller: string, height: number): Claim {
  const command = sha256(body)
  const key = resultKey(new Writer(128).uint(0, 1).bytes(command).bytes(id))
  return { key, caller, shareBytes: MEMBER_RESULT_BYTES, command, expires: undefined, keepUntil: idKeptUntil(height) }
}

export function clientClaim({ key, named, id, body, expires }: SignedEntry, caller: string, height: number): Claim {
  return {
    key: resultKey(
      new Writer()
        .uint(named ? 1 : 2, 1)
        .bytes(key)
        .bytes(id)
    ),
    caller,
    shareBytes: CLIENT_RESULT_BYTES,
    command: sha256(body),
    expires,
    keepUntil: named ? idKeptUntil(height) : expires
  }
}

function encodeKept({ keepUntil, caller, command, outcome }: Kept): Uint8Array {
  const writer = new Writer(WIDE + 2 + caller.length + 32 + 1 + WIDE + outcome.payload.length)
  return writeOutcome(writer.uint(keepUntil, WIDE).text(caller).bytes(command), outcome).finish()
}

function decodeKept(row: Uint8Array): Kept {
  const reader = new Reader(row)
  return {
    keepUntil: reader.uint(WIDE),
    caller: reader.text(),
    command: reader.bytes(32),
    outcome: readOutcome(reader)
  }
}

const expiryKey = (height: number, key = ''): string => EXPIRY + height.toString(16).padStart(HEIGHT_DIGITS, '0') + key
/** With its key, which is there twice. */
const chargeFor = (row: Uint8Array): number => row.length + 144

export class Results {
  readonly #draft: Draft
  readonly #height: number

  constructor(draft: Draft, height: number) {
    this.#draft = draft
    this.#height = height
  }

  /** The outcome of a command that must not run; or undefined if it may. */
  async settled({ key, caller, shareBytes, command, expires }: Claim): Promise<Outcome | undefined> {
    const height = this.#height
    if (expires !== undefined && expires > height + SIGNATURE_HEIGHTS) return refusal('expired', height)
    const row = await this.#draft.get(key)
    if (row !== undefined) {
      const kept = decodeKept(row)
      if (expires !== undefined && expires > kept.keepUntil) {
        this.#draft.set(key, encodeKept({ ...kept, keepUntil: expires }))
      }
      return equals(kept.command, command) ? kept.outcome : refusal('reused', height)
    }
    if (expires !== undefined && expires < height) return refusal('expired', height)
    const account = await this.#account(caller)
    if (expires !== undefined && expires <= account.refusedUntil) return refusal('full', height)
    if (account.usedBytes < shareBytes) return undefined
    if (expires !== undefined) this.#save(caller, { ...account, refusedUntil: expires })
    return refusal('full', height)
  }

  async keep({ key, caller, command, keepUntil }: Claim, outcome: Outcome): Promise<void> {
    const row = encodeKept({ keepUntil, caller, command, outcome })
    this.#draft.set(key, row)
    this.#draft.set(expiryKey(keepUntil, key), EMPTY)
    const account = await this.#account(caller)
    this.#save(caller, { ...account, usedBytes: account.usedBytes + chargeFor(row) })
  }

  /** Removes what expired from the height `from` to the one before this. @returns where the next sweep begins */
  async sweep(from: number): Promise<number> {
    const due: string[] = []
    for await (const rows of pagesOf(this.#draft, { from: expiryKey(from), to: expiryKey(this.#height) }, 256)) {
      for (const [key] of rows) due.push(key)
      if (due.length > MAX_SWEPT) break
    }
    const next = due[MAX_SWEPT]
    for (const marker of due.slice(0, MAX_SWEPT)) {
      this.#draft.set(marker, null)
      const key = marker.slice(EXPIRY.length + HEIGHT_DIGITS)
      if (key.startsWith(RESULT)) await this.#expire(key)
      else await this.#refund(key.slice(ACCOUNT.length), 0)
    }
    return next === undefined ? this.#height : parseInt(next.slice(EXPIRY.length, EXPIRY.length + HEIGHT_DIGITS), 16)
  }

  async #expire(key: string): Promise<void> {
    const row = await this.#draft.get(key)
    if (row === undefined) return
    const { keepUntil, caller } = decodeKept(row)
    if (keepUntil >= this.#height) {
      this.#draft.set(expiryKey(keepUntil, key), EMPTY)
      return
    }
    this.#draft.set(key, null)
    await this.#refund(caller, chargeFor(row))
  }

  async #refund(caller: string, bytes: number): Promise<void> {
    const account = await this.#account(caller)
    account.usedBytes -= bytes
    if (account.usedBytes === 0 && account.refusedUntil < this.#height) {
      this.#draft.set(ACCOUNT + caller, null)
      return
    }
    this.#save(caller, account)
    if (account.usedBytes === 0) this.#draft.set(expiryKey(account.refusedUntil, ACCOUNT + caller), EMPTY)
  }

  async #account(caller: string): Promise<Account> {
    const row = await this.#draft.get(ACCOUNT + caller)
    if (row === undefined) return { usedBytes: 0, refusedUntil: 0 }
    const reader = new Reader(row)
    return { usedBytes: reader.uint(WIDE), refusedUntil: reader.uint(WIDE) }
  }

  #save(caller: string, { usedBytes, refusedUntil }: Account): void {
    this.#draft.set(ACCOUNT + caller, new Writer(2 * WIDE).uint(usedBytes, WIDE).uint(refusedUntil, WIDE).finish())
  }
}
