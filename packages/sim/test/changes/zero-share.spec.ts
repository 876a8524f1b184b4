import { loadBls } from '@dare-consensus/crypto'
import { expect } from 'chai'
import { stage } from './scene.js'

const ORDER = 0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001n
const HALF = (ORDER + 1n) / 2n
const numberOf = (bytes: Uint8Array) => BigInt(`0x${Buffer.from(bytes).toString('hex')}`)
const bytesOf = (number: bigint) =>
  Uint8Array.from(Buffer.from((((number % ORDER) + ORDER) % ORDER).toString(16).padStart(64, '0'), 'hex'))

describe('A faulty member that deals last, so that its own new share is zero,', () => {
  it('harms only itself', async () => {
    const bls = await loadBls()
    const { cluster, hosts, annals, model, operators, plan, until, fill, change } = stage({ bls, faulty: [0] })
    const [faulty, passedOver, p2, p3] = hosts
    const { resharing } = cluster.scheme

    // It picks the other dealers, by giving only those its receipt.
    let waiting = true
    faulty.conduct = {
      send(to, message) {
        if (message.kind === (waiting && 'dealing') || (message.kind === 'receipt' && to[0] === passedOver.peerId))
          return
        cluster.network.send(faulty, to, message)
      }
    }
    operators.pursue(plan(), () => model.adoption?.dealings.length === 2)

    // Among the dealers 0, 2 and 3, its own weight is 2.
    const piece = (dealer: number) => faulty.secrets.get(`piece-0-${model.adoption?.height}-${dealer}`)?.subarray(0, 32)
    const others = resharing.combinePieces(
      new Map([0, 2, 3].map((each) => [each, each === 0 ? bytesOf(0n) : (piece(each) as Uint8Array)]))
    )
    const share = faulty.secrets.get('share-0') as Uint8Array
    const coefficients = [numberOf(share), -numberOf(others) * HALF - numberOf(share) - 1n, 1n]
    const crafted = {
      commitments: Uint8Array.from(coefficients.flatMap((each) => [...bls.signer(bytesOf(each)).publicShare])),
      pieces: [1n, 2n, 3n, 4n].map((x) => bytesOf(coefficients.reduceRight((sum, each) => sum * x + each)))
    }
    const deal = resharing.deal.bind(resharing)
    resharing.deal = (secret, terms) => (numberOf(secret) === numberOf(share) ? crafted : deal(secret, terms))
    faulty.crash()
    faulty.secrets.delete(`piece-0-${model.adoption?.height}-0`)
    waiting = false
    faulty.boot()

    until(() => model.current.number === 1 && annals.height >= model.current.fromHeight)
    expect([...p2.seat.committee.publicShares[0]]).to.deep.equal([0xc0, ...new Uint8Array(47)])
    p3.crash()
    p3.boot()
    fill(p3, annals.height + 2)
    change({ remove: [faulty] })
  })
})
