// Who may approve a change. The API's token is handed to programs that propose, and whoever had it for a quorum could
// make itself the whole committee. So an approval also takes the node's identity, which only a reader of key.json has.
//
// The proof covers one body and one challenge, so it is of no use to a program that takes the port of a stopped node.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { refusal } from './refusal.js'

const CHALLENGE = 'dare-challenge'
const PROOF = 'dare-proof'
const MAX_CHALLENGES = 1024

/** @param identity as in key.json, in lower case */
const proofOf = (identity: string, challenge: string, body: Uint8Array): string =>
  createHmac('sha256', identity).update(`DARE approval v1 ${challenge} `).update(body).digest('hex')

export const approvalHeaders = (identity: string, challenge: string, body: Uint8Array): Record<string, string> => ({
  [CHALLENGE]: challenge,
  [PROOF]: proofOf(identity, challenge, body)
})

export class Challenges {
  readonly #identity: string
  readonly #open = new Set<string>()

  constructor(identity: string) {
    this.#identity = identity
  }

  issue(): string {
    const [oldest = ''] = this.#open
    if (this.#open.size >= MAX_CHALLENGES) this.#open.delete(oldest)
    const challenge = randomBytes(16).toString('hex')
    this.#open.add(challenge)
    return challenge
  }

  /** Each challenge is good once. */
  check({ headers }: IncomingMessage, body: Uint8Array): void {
    const challenge = String(headers[CHALLENGE])
    const given = Buffer.from(String(headers[PROOF]).toLowerCase())
    const expected = Buffer.from(proofOf(this.#identity, challenge, body))
    if (given.length === expected.length && timingSafeEqual(given, expected) && this.#open.delete(challenge)) return
    throw refusal(
      'ForbiddenError',
      "The token alone approves nothing. It also takes a fresh challenge, and a proof from this node's key.json, as dare members change sends them."
    )
  }
}
