// No share is lost, none outlives its committee, none goes astray, and nobody is told too soon that it may stop.
import { type Committee, encodeMessage, shareName } from '@dare-consensus/core'
import { isChangeBody } from '@dare-consensus/core/internal'
import { Violation } from '../../errors.js'
import { describeMessage } from '../../transcript.js'
import type { Cluster } from '../cluster.js'
import type { Host } from '../host.js'
import type { Annals } from './annals.js'

export class Custody {
  readonly #cluster: Cluster
  readonly #annals: Annals
  /** The length of the log when each host last lost its key store. */
  readonly #lostAt = new Map<Host, number>()

  constructor(cluster: Cluster, annals: Annals) {
    this.#cluster = cluster
    this.#annals = annals
    const { scheme, on } = cluster
    on.loss.push((host) => host.secrets.size === 0 && this.#lostAt.set(host, annals.height))
    on.effect.push((host, effect) => {
      if (!host.correct) return
      if (effect.type === 'seat') this.#checkShare(host, effect.committee)
      if (effect.type === 'persist') {
        for (const [key, record] of effect.changes) {
          if (record !== undefined && scheme.leaks(record))
            throw new Violation('secrecy', `${host.peerId} wrote a secret to its log's store, in ${key}`)
        }
      }
      if (effect.type !== 'send') return
      const { to, message } = effect
      const sent = (): string => `${host.peerId} sent ${describeMessage(message)} to ${to.join()}`
      if (message.kind === 'dealing') {
        const members = annals.model.adoptions.get(message.adoption)?.members ?? []
        const owns = (peerId: string): boolean =>
          scheme.resharing.checkPiece(
            message.payload,
            members.findIndex((each) => each.peerId === peerId),
            message.secret
          )
        if (!to.every((peerId) => members.some((each) => each.peerId === peerId) && owns(peerId)))
          throw new Violation('secrecy', `${sent()}, whose piece it is not`)
      } else if (
        isChangeBody(message)
          ? encodeMessage(message).some((part) => scheme.leaks(part))
          : 'payload' in message && scheme.leaks(message.payload)
      ) {
        throw new Violation('secrecy', `${sent()}, with a secret in it`)
      }
      if (message.kind === 'receipt') this.#checkStored(host, message.adoption, to)
    })
  }

  /** Whether a host lost its key store after this committee's plan was adopted. */
  excused(host: Host, { adoption }: Pick<Committee, 'adoption'>): boolean {
    return adoption <= (this.#lostAt.get(host) ?? -1)
  }

  /** @returns whether a host says that it is safe to switch off */
  saysSafe(host: Host): boolean {
    const view = host.replica?.membership
    if (view?.safeToStop !== true) return false
    const { committees } = this.#annals.model
    const seat = committees.findLast(
      (each) => each.number <= view.committee.number && this.#cluster.hostsOf(each).includes(host)
    )
    const needed = seat === undefined ? 0 : (committees[seat.number + 1]?.fromHeight ?? Infinity)
    if (this.#annals.height < needed)
      throw new Violation('retirement', `${host.peerId} says that it may stop, before height ${needed} is decided`)
    // One that has been wiped may be replaying an earlier retirement.
    const latest = view.committee.number === committees.length - 1
    if (latest) this.#checkErased(host, view.committee)
    return latest
  }

  /** A host has come to rest in the last committee, or outside it. */
  checkRest(host: Host): void {
    const { current } = this.#annals.model
    this.#checkErased(host, current)
    if (!this.#cluster.hostsOf(current).includes(host) || this.excused(host, current)) return
    if (!host.secrets.has(shareName(current.number)))
      throw new Violation('keys', `${host.peerId} has not stored its share`)
  }

  #checkErased({ peerId, secrets }: Host, { number }: Committee): void {
    const old = [...secrets.keys()].find((name) => Number(name.split('-')[1]) < number)
    if (old !== undefined) throw new Violation('secrecy', `${peerId} still has ${old} in committee ${number}`)
  }

  #checkShare(host: Host, committee: Committee): void {
    const view = host.replica?.membership
    // One that has been wiped passes committees whose shares it has erased.
    const latest = committee.number === this.#annals.model.current.number && view?.committee.number === committee.number
    if (!latest || view.role !== 'member' || view.hasShare || this.excused(host, committee)) return
    throw new Violation(
      'keys',
      `${host.peerId} has kept its key store, and has no share in committee ${committee.number}`
    )
  }

  #checkStored(host: Host, adoption: number, to: readonly string[]): void {
    const { model } = this.#annals
    const { number, members } = model.committeeAt(adoption)
    // A receipt for a plan that has been replaced is worth nothing.
    if (model.adoption?.height !== adoption) return
    for (const dealer of to.map((peerId) => members.findIndex((each) => each.peerId === peerId))) {
      if (host.secrets.has(`piece-${number}-${adoption}-${dealer}`)) continue
      throw new Violation('keys', `${host.peerId} signed for a piece of dealer ${dealer} that it has not stored`)
    }
  }
}
