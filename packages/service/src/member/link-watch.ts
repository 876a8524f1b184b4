// The links only record what is wrong with them. This looks at them now and then, and raises what an operator must mend.
import type { LinkStatus } from '@dare-consensus/transport'
import { ClusterMismatchError, DuplicateKeyError, listCauses, NoQuorumError, VersionMismatchError } from '../errors.js'

export const CHECK_MS = 500
/** Ten seconds outlast a restart, and the longest pause between dials. Counting checks leaves out a stall of our own. */
const CHECKS_WITHOUT_QUORUM = 20

export interface LinkWatchInit {
  /** Undefined on a node that is not in the committee, and so needs no quorum. */
  self: number | undefined
  quorum: number
  faulty: number
  links(): LinkStatus[]
  onProblem(problem: Error): void
}

/** Puts a refused handshake in the service's terms. */
export function explained(link: LinkStatus): LinkStatus {
  const { member, lastError: cause } = link
  if (cause?.name === 'LinkVersionError') {
    const message = `Member ${member} runs software that cannot work with this one's. ${cause.message}`
    return { ...link, lastError: new VersionMismatchError(message, { cause }) }
  }
  if (cause?.name !== 'LinkMismatchError') return link
  const message = `Member ${member} has a different cluster file. Only addresses may differ. ${cause.message}`
  return { ...link, lastError: new ClusterMismatchError(message, { cause }) }
}

/** Each problem is raised once, and again only after it has passed. */
export class LinkWatch {
  readonly #init: LinkWatchInit
  readonly #raised = new Set<string>()
  #mismatchedBefore = new Set<number>()
  #checksWithoutQuorum = 0

  constructor(init: LinkWatchInit) {
    this.#init = init
  }

  /** What keeps this member from working now. Another member's trouble does not. */
  problem(links: LinkStatus[]): Error | undefined {
    return this.#ownTwin(links) ?? this.#noQuorum(links)
  }

  check(): void {
    const links = this.#init.links()
    const mismatched = new Set<number>()
    for (const link of links) {
      const { member, connected, lastError } = link
      if (connected) this.#raised.delete(`mismatch ${member}`)
      if (lastError instanceof ClusterMismatchError || lastError instanceof VersionMismatchError) {
        mismatched.add(member)
        // A host in two clusters can be taken for a mismatch for a moment, while it starts them.
        if (this.#mismatchedBefore.has(member)) this.#update(`mismatch ${member}`, lastError)
      }
      this.#update(`twin ${member}`, twinOf(link))
    }
    this.#mismatchedBefore = mismatched
    this.#checksWithoutQuorum = connectedIn(links) < this.#init.quorum ? this.#checksWithoutQuorum + 1 : 0
    this.#update('own twin', this.#ownTwin(links))
    this.#update('quorum', this.#noQuorum(links))
  }

  #update(topic: string, problem: Error | undefined): void {
    if (problem === undefined) return void this.#raised.delete(topic)
    if (!this.#raised.has(topic)) this.#init.onProblem(problem)
    this.#raised.add(topic)
  }

  #noQuorum(links: LinkStatus[]): Error | undefined {
    const { quorum } = this.#init
    const connected = connectedIn(links)
    if (this.#init.self === undefined) return undefined
    if (this.#checksWithoutQuorum < CHECKS_WITHOUT_QUORUM || connected >= quorum) return undefined
    const causes = listCauses(links.filter((link) => !link.connected).map((link) => [link.member, link.lastError]))
    const count = `${connected} of the ${quorum} members needed ${connected === 1 ? 'is' : 'are'} connected`
    return new NoQuorumError(`Nothing can be decided: ${count}. ${causes}`)
  }

  /** It takes t + 1 witnesses, since t may lie. */
  #ownTwin(links: LinkStatus[]): Error | undefined {
    const witnesses = links.filter(({ seesUsTwice }) => seesUsTwice === true).map(({ member }) => member)
    if (witnesses.length <= this.#init.faulty) return undefined
    const seen = `as seen by member${witnesses.length === 1 ? '' : 's'} ${witnesses.join(', ')}`
    return new DuplicateKeyError(
      `The key of this member, ${this.#init.self ?? 'which has no number'}, runs twice, ${seen}. ${REMEDY}`
    )
  }
}

const REMEDY = 'The two copies take the links from each other, and count as a faulty member. Stop one of them.'

const connectedIn = (links: LinkStatus[]): number => 1 + links.filter(({ connected }) => connected).length

function twinOf({ member, runsTwice }: LinkStatus): Error | undefined {
  if (runsTwice === undefined) return undefined
  return new DuplicateKeyError(
    `The key of member ${member} runs twice, at ${runsTwice.addresses.join(' and ')}. ${REMEDY}`
  )
}
