import { keyGeneration, loadBls } from '@dare-consensus/crypto'
import { type Cluster, parseCluster, verifyCertificate } from '@dare-consensus/service'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { expect } from 'chai'
import { oddKeys, oddSignatures, unreduced } from '../../packages/crypto/test/odd-points.js'
import { bytesOf, cleanUp, startCluster } from '../../packages/service/test/cluster.js'
import { type Browser, browserRig, bundlePage, type Tab } from './harness.js'
import type * as Bls from './pages/bls.js'
import type * as Verifier from './pages/verifier.js'

const outcome = async (work: () => unknown) => Promise.resolve().then(work).catch(String)

describe('a page that verifies', () => {
  const rig = browserRig()
  const value = bytesOf(1000)
  let browser: Browser
  let tab: Tab<typeof Verifier>
  let cluster: Cluster
  let certificate

  before(async () => {
    const { file, members } = await startCluster({ members: 1 })
    const { height } = await members[0].consensus.propose(value)
    for await (const each of members[0].consensus.certificates({ from: height, to: height })) certificate = each
    cluster = file
    await cleanUp()
    browser = await rig.launch()
    tab = await browser.open(await rig.serve('verifier.ts'))
  })

  it('accepts a certificate, and refuses a wrong one in the words that Node uses', async () => {
    expect(await tab.call('verify', cluster, certificate, [...value])).to.equal(true)
    const wrong = [
      [cluster, certificate, value.with(0, value[0] ^ 1)],
      [{ ...cluster, epoch: 1 }, certificate, value],
      [cluster, { ...certificate, height: 0 }, value],
      [cluster, { ...certificate, signature: 'c0'.padEnd(192, '0') }, value]
    ] as const
    for (const [file, claim, bytes] of wrong) {
      expect(await outcome(() => tab.call('verify', file, claim, [...bytes])))
        .to.equal(await outcome(() => verifyCertificate(file, claim, bytes)))
        .and.match(/^InvalidCertificateError/)
    }
  })

  it('fetches no WebAssembly', async () => {
    const fetched = await tab.page.evaluate(() => performance.getEntriesByType('resource').map(({ name }) => name))
    const files = await bundlePage('verifier.ts')
    const texts = fetched.map((url) => Buffer.from(files[new URL(url).pathname.slice(1)]).toString())
    expect(texts.join()).to.include('verifyCertificate').and.not.include('WebAssembly.')
  })

  it('reads peer ids as Node does', async () => {
    const keys = await Promise.all([generateKeyPair('Ed25519'), generateKeyPair('secp256k1'), generateKeyPair('RSA')])
    const good = keys.map(peerIdFromPrivateKey).flatMap((id) => [String(id), String(id.toCID())])
    const bad = ['', '1', 'Qm', 'nobody', good[0].slice(0, -1), `${good[0]}1`, `${good[0]}/p2p-circuit`, `${good[0]}/`]
    for (const peerId of [...good, ...bad]) {
      const file = { ...cluster, members: [{ ...cluster.members[0], peerId }] }
      const inNode = await outcome(() => [parseCluster(file).members[0].peerId])
      expect(Array.isArray(inNode), peerId).to.equal(good.includes(peerId))
      expect(await outcome(() => tab.call('peerIdsOf', file))).to.deep.equal(inNode)
    }
  })

  it("gives Node's verdict on odd BLS keys and signatures, on either back end, and deals as Node does", async () => {
    const [bls, message] = [await loadBls(), bytesOf(32)]
    let key: Uint8Array, signature: Uint8Array
    do {
      const signer = bls.signer(bls.deal({ members: 1, threshold: 1 }).secretShares[0])
      key = signer.publicShare
      signature = signer.sign(message)
    } while (unreduced(key, 0) === undefined || unreduced(signature, 0) === undefined)
    const [keys, signatures] = [oddKeys(key), oddSignatures(signature)]
    const pairs = [
      [key, signature],
      [keys.get('infinity'), signatures.get('infinity')],
      ...[...keys.values()].map((odd) => [odd, signature]),
      ...[...signatures.values()].map((odd) => [key, odd])
    ].filter((pair) => !pair.includes(undefined))
    const expected = pairs.map(([key, signature]) => bls.verify(key, message, signature))
    expect(expected.lastIndexOf(true)).to.equal(0)

    const page = await browser.open<typeof Bls>(await rig.serve('bls.ts'))
    const cases = pairs.map(([key, signature]) => [[...key], [...message], [...signature]] as never)
    for (const backend of ['plain', 'wasm'] as const) {
      expect(await page.call('verdicts', backend, cases), backend).to.deep.equal(expected)
    }
    const dealer = await keyGeneration({
      ceremony: new Uint8Array(32),
      members: 2,
      threshold: 2,
      self: 0,
      seed: message
    })
    expect(await page.call('commitment', [...message])).to.deep.equal([...dealer.dealingFor(1).commitment])
  })

  it('combines the shares of each quorum as Node does, and blames the same members', async () => {
    const [bls, message] = [await loadBls(), bytesOf(32)]
    const { groupKey, publicShares, secretShares } = bls.deal({ members: 4, threshold: 3 })
    const good = secretShares.map((secret, member) => [member, bls.signer(secret).sign(message)] as const)
    const quorums = [0, 1, 2, 3].flatMap((absent) => {
      const quorum = good.toSpliced(absent, 1)
      const [member, share] = quorum[1]
      const wrong = [good[absent][1], oddSignatures(share).get('good but for a part outside the subgroup')]
      return [quorum, ...wrong.map((each) => quorum.with(1, [member, each]))]
    })
    const group = bls.group({ groupKey, publicShares, threshold: 3 })
    const expected = quorums.map((quorum) => group.combine(message, new Map(quorum)))
    expect(expected.filter((each) => 'signature' in each)).to.have.length(4)

    const page = await browser.open<typeof Bls>(await rig.serve('bls.ts'))
    const keys = { groupKey: [...groupKey], publicShares: publicShares.map((each) => [...each]) }
    const lists = quorums.map((quorum) => quorum.map(([member, share]) => [member, [...share]] as never))
    expect(await page.call('combine', keys, [...message], lists)).to.deep.equal(
      expected.map((each) => ('signature' in each ? [...each.signature] : each))
    )
  })
})
