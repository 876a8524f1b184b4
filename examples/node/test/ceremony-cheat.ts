// A stand-in for a cheating member: it speaks the ceremony's protocol over real links, with a polynomial of its choice.
import { links } from '@dare-consensus/transport'
import { loadBackend } from '../../../packages/crypto/dist/bls/load.js'
import { reduce, scalarToBytes } from '../../../packages/crypto/dist/bls/scalar.js'
import { abscissa, evaluate } from '../../../packages/crypto/dist/bls/shamir.js'
import { commit, polynomial } from '../../../packages/crypto/dist/key-generation/feldman.js'
import { readIdentity } from '../src/ceremony/identity.js'
import { decode, encode, fromHex, MAX_MESSAGE_BYTES, PROTOCOL } from '../src/ceremony/messages.js'
import { Notary } from '../src/ceremony/notary.js'
import { draftCluster } from '../src/ceremony/plan.js'
import { readRoster } from '../src/ceremony/roster.js'
import { ceremonyId, termsOf } from '../src/ceremony/terms.js'
import { startHost } from '../src/host.js'

/** `skew` is added to every coefficient but the constant one, so the group key stays as it was. */
export async function cheat({ list, home, skew = 0n, withholdFrom = '' }) {
  const { privateKey, peerId, seed } = await readIdentity(home)
  const draft = draftCluster(await readRoster(list), { mode: 'dare', rule: 'bytes' })
  const terms = termsOf(draft)
  const ceremony = ceremonyId(terms)
  const [self, n] = [terms.members.indexOf(peerId), terms.members.length]
  const sizes = { ceremony: fromHex(ceremony), members: n, threshold: n - Math.floor((n - 1) / 3) }
  const coefficients = polynomial(sizes, self, seed).map((x, degree) => reduce(degree === 0 ? x : x + skew))
  const commitment = commit(await loadBackend(), sizes, self, coefficients)
  const notary = new Notary(ceremony, terms.members, privateKey)
  const dealings = await Promise.all(
    terms.members.map((_, to) =>
      notary.sign(to, { commitment, share: scalarToBytes(evaluate(coefficients, abscissa(to))) })
    )
  )

  let link
  const send = (to: number, ...messages) => messages.forEach((message) => link.send(to, encode(message)))
  const service = links({
    members: draft.members,
    protocol: PROTOCOL,
    maxMessageBytes: MAX_MESSAGE_BYTES,
    maxQueuedBytes: 4 * MAX_MESSAGE_BYTES,
    onReady: (to) => send(to, { type: 'terms', terms }, { type: 'deal', ceremony, dealing: dealings[to] }),
    onMessage(from, bytes) {
      const message = decode(bytes)
      if (message.type === 'confirm' && terms.members[from] !== withholdFrom) send(from, message)
      if (message.type === 'done') send(from, message, { type: 'bye' })
    }
  })
  const services = { links: (components) => (link = service(components)) }
  return startHost({ privateKey, listen: draft.members[self].addresses, members: terms.members, mdns: false, services })
}
