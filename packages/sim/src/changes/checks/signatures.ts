// No correct host signs twice: votes, receipts or checkpoints. None votes before its time, or again where it may have.
import type { Message } from '@dare-consensus/core'
import { toHex } from '@dare-consensus/core/internal'
import { commitment, signingWitness } from '../../checks/signing.js'
import { Violation } from '../../errors.js'
import { describeMessage } from '../../transcript.js'
import type { Cluster } from '../cluster.js'
import type { Host } from '../host.js'
import type { Annals } from './annals.js'

export function checkSignatures(cluster: Cluster, annals: Annals): void {
  const witness = signingWitness(cluster.nodes.length, cluster.parameters.opening)
  const books = cluster.nodes.map(() => ({
    voted: 0,
    forgotten: 0,
    receipts: new Map<string, string>(),
    checkpoints: new Map<string, string>()
  }))

  cluster.on.loss.push(({ member, secrets }) => {
    const book = books[member]
    if (book === undefined) return
    book.forgotten = book.voted
    // Its pieces were all that told it what it had signed for.
    if (secrets.size === 0) book.receipts.clear()
  })

  function check(host: Host, to: Host, message: Message): void {
    const book = books[host.member]
    if (book === undefined) return
    const fail = (why: string): never => {
      throw new Violation('signing', `${host.peerId} sent ${describeMessage(message)}, ${why}`)
    }
    const once = (said: Map<string, string>, slot: string, what: Uint8Array): void => {
      if ((said.get(slot) ?? toHex(what)) !== toHex(what)) fail('and earlier a different one')
      said.set(slot, toHex(what))
    }
    witness(host, to.member, message)
    if (message.kind === 'receipt') once(book.receipts, `${message.adoption} ${to.peerId}`, message.payload)
    if (message.kind === 'attest' && message.signature !== undefined)
      once(book.checkpoints, String(message.checkpoint), message.digest)
    if (commitment(message, 0) === undefined) return
    // A vote on a value follows the decision, so there is only one to give.
    if (message.height <= book.forgotten && message.kind !== 'value-vote')
      fail(`and had voted up to height ${book.forgotten} before it lost its store`)
    book.voted = Math.max(book.voted, message.height)
    const { number, fromHeight } = annals.model.committeeAt(message.height)
    if (number !== host.seat.committee.number)
      fail(`with its share of committee ${host.seat.committee.number}, and not ${number}`)
    if (annals.deliveredBy(host) < fromHeight - 1) fail(`before it had delivered height ${fromHeight - 1}`)
  }

  cluster.on.effect.push((host, effect) => {
    if (host.correct && effect.type === 'send') check(host, cluster.host(effect.to[0] ?? host.peerId), effect.message)
  })
}
