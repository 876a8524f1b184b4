// This node's shares and pieces, and when each is erased.
//
// Each is named by its committee, and a piece also by its adoption. Only what is older than the node's knowledge is
// erased, so a node that replays the log from an empty store erases nothing that it still needs.
import { HASH_BYTES, join, sameBytes } from '../model/bytes.js'
import type { Committee } from '../model/committee.js'
import type { Resharing } from '../model/resharing.js'
import type { Runtime } from '../runtime/runtime.js'

const SECRET_BYTES = 32
const SHARE_NAME = /^share-(\d+)$/
const PIECE_NAME = /^piece-(\d+)-(\d+)-\d+$/

export const shareName = (committee: number): string => `share-${committee}`
/** @param committee the one that deals */
const pieceName = (committee: number, adoption: number, dealer: number): string =>
  `piece-${committee}-${adoption}-${dealer}`

/** The latest share among some secrets. One that a change gave also records how many members its committee has. */
export function latestShare(
  secrets: ReadonlyMap<string, Uint8Array>
): { committee: number; members: number | undefined } | undefined {
  const committee = Math.max(...[...secrets.keys()].map((name) => Number(SHARE_NAME.exec(name)?.[1] ?? -1)))
  const record = secrets.get(shareName(committee))
  const last = record?.[SECRET_BYTES]
  return record && { committee, members: last === undefined ? undefined : last + 1 }
}

export interface Piece {
  secret: Uint8Array
  /** Of the commitments that it fits. */
  digest: Uint8Array
}

export class Keyring {
  readonly #runtime: Runtime
  readonly #resharing: Resharing
  readonly #secrets: Map<string, Uint8Array>
  /** The names that are being written. */
  readonly #unwritten = new Set<string>()
  /** The first is running. In this order, a crash never erases what a share that is not yet durable was made from. */
  readonly #queue: (() => void)[] = []

  constructor(runtime: Runtime, resharing: Resharing, secrets: ReadonlyMap<string, Uint8Array>) {
    this.#runtime = runtime
    this.#resharing = resharing
    this.#secrets = new Map(secrets)
  }

  /** The committee of the latest share, or −1. */
  get latest(): number {
    return latestShare(this.#secrets)?.committee ?? -1
  }

  /** The latest committee that has given this node a share or a piece, or −1. */
  get lastInvolved(): number {
    return Math.max(this.latest, ...[...this.#secrets.keys()].map((name) => Number(PIECE_NAME.exec(name)?.[1] ?? -1)))
  }

  /** Whether every write and erasure so far is durable. */
  get settled(): boolean {
    return this.#queue.length === 0
  }

  /** Whether this node has made its share in a committee, and that is not durable yet. */
  storing(committee: number): boolean {
    return this.#unwritten.has(shareName(committee))
  }

  /** A member's share, from the store or else from its pieces. Undefined if neither fits its public share. */
  share(committee: Committee, member: number): Uint8Array | undefined {
    const { number, adoption, dealers, publicShares, members } = committee
    const fits = (share: Uint8Array): boolean => {
      const [actual, expected] = [this.#resharing.publicShare(share), publicShares[member]]
      return actual !== undefined && expected !== undefined && sameBytes(actual, expected)
    }
    const stored = this.#secrets.get(shareName(number))?.subarray(0, SECRET_BYTES)
    if (stored !== undefined && fits(stored)) return stored
    const pieces = new Map<number, Uint8Array>()
    for (const dealer of dealers) {
      const piece = this.piece(number - 1, adoption, dealer)
      if (piece !== undefined) pieces.set(dealer, piece.secret)
    }
    if (number === 0 || pieces.size < dealers.length) return undefined
    const share = this.#resharing.combinePieces(pieces)
    if (!fits(share)) return undefined
    this.#write(shareName(number), join([share, Uint8Array.of(members.length - 1)]))
    return share
  }

  piece(committee: number, adoption: number, dealer: number): Piece | undefined {
    const record = this.#secrets.get(pieceName(committee, adoption, dealer))
    if (record?.length !== SECRET_BYTES + HASH_BYTES) return undefined
    return { secret: record.subarray(0, SECRET_BYTES), digest: record.subarray(SECRET_BYTES) }
  }

  keepPiece(committee: number, adoption: number, dealer: number, { secret, digest }: Piece): void {
    this.#write(pieceName(committee, adoption, dealer), join([secret, digest]))
  }

  /** Erases all that is from before this committee, and the pieces of its adoptions before this one. */
  eraseBefore(committee: number, adoption: number): void {
    for (const name of this.#secrets.keys()) {
      const [, dealtBy, dealtAt] = PIECE_NAME.exec(name) ?? SHARE_NAME.exec(name) ?? []
      const replaced = Number(dealtBy) === committee && Number(dealtAt) < adoption
      if (Number(dealtBy) < committee || replaced) this.#write(name, undefined)
    }
  }

  whenSettled(then: () => void): void {
    this.#enqueue(() => {
      then()
      this.#next()
    })
  }

  #write(name: string, secret: Uint8Array | undefined): void {
    const runtime = this.#runtime
    if (secret === undefined) this.#secrets.delete(name)
    else this.#secrets.set(name, secret)
    this.#unwritten.add(name)
    const done = (): void => {
      this.#unwritten.delete(name)
      this.#next()
    }
    this.#enqueue(() => runtime.lasting(runtime.compute({ type: 'secret', name, secret }, done)))
  }

  #enqueue(work: () => void): void {
    if (this.#queue.push(work) === 1) work()
  }

  #next(): void {
    this.#queue.shift()
    this.#queue[0]?.()
  }
}
