import { linkSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileKeyStore, InvalidOptionError, StoreDamagedError } from '@dare-consensus/service'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { expect } from 'chai'
import { checkReceipts, signReceipt } from '../dist/committee/receipts.js'
import { bytesOf, cleanUp, rejection, temporaryFolder } from './cluster.js'

const secret = bytesOf(33)
const hex = Buffer.from(secret).toString('hex')

describe('fileKeyStore', () => {
  afterEach(cleanUp)

  it('makes its folder at the first write, for its owner alone, in the form that every release reads', async () => {
    const folder = join(temporaryFolder(), 'keys')
    expect(await fileKeyStore(folder).readAll()).to.deep.equal(new Map())
    await fileKeyStore(folder).erase('share-0')
    await fileKeyStore(folder).set('share-1', secret)
    const file = join(folder, 'share-1.json')
    expect([folder, file].map((path) => statSync(path).mode & 0o077)).to.deep.equal([0, 0])
    expect(readFileSync(file, 'utf8')).to.equal(`{"version":1,"secret":"${hex}"}\n`)
    expect(await fileKeyStore(folder).readAll()).to.deep.equal(new Map([['share-1', secret]]))
  })

  it('overwrites what it erases, and what a crash has left', async () => {
    const [folder, beside] = [temporaryFolder(), temporaryFolder()]
    const store = fileKeyStore(folder)
    await store.set('share-1', secret)
    writeFileSync(join(folder, 'share-2.json.passing'), hex)
    // A second name for the same blocks shows what is left in them.
    for (const name of readdirSync(folder)) linkSync(join(folder, name), join(beside, name))
    expect([...(await store.readAll()).keys()]).to.deep.equal(['share-1'])
    await store.erase('share-1')
    expect(readdirSync(folder)).to.deep.equal([])
    expect(readdirSync(beside).map((name) => Math.max(...readFileSync(join(beside, name))))).to.deep.equal([0, 0])
  })

  it('reads a file as an editor saves it, and leaves other files alone', async () => {
    const folder = temporaryFolder()
    writeFileSync(
      join(folder, 'share-1.json'),
      `\uFEFF{\r\n  "version": 1,\r\n  "secret": "${hex.toUpperCase()}"\r\n}\r\n`
    )
    writeFileSync(join(folder, '.DS_Store'), 'x')
    mkdirSync(join(folder, 'lost+found'))
    expect(await fileKeyStore(folder).readAll()).to.deep.equal(new Map([['share-1', secret]]))
    expect(readdirSync(folder)).to.have.length(3)
  })

  it('names a damaged file without quoting it, and refuses a bad path or name', async () => {
    const folder = temporaryFolder()
    const file = join(folder, 'share-1.json')
    for (const text of ['', `{"version":1,"secret":${hex}}`, `{"version":2,"secret":"${hex}"}`]) {
      writeFileSync(file, text)
      const error = await rejection(fileKeyStore(folder).readAll())
      expect(error).to.be.instanceOf(StoreDamagedError)
      expect(error.message).to.include(file).and.not.include(hex.slice(0, 8))
    }
    expect((await rejection(fileKeyStore(file).readAll())).message).to.include('Cannot read the key store')
    expect(await rejection(fileKeyStore(folder).set('../x', secret))).to.be.instanceOf(InvalidOptionError)
    expect(() => fileKeyStore(undefined)).to.throw(InvalidOptionError, 'path')
  })
})

describe('a receipt', () => {
  for (const type of ['Ed25519', 'secp256k1', 'RSA'] as const) {
    it(`counts only for its own peer and message, with a key of the type ${type}`, async () => {
      const hosts = (await Promise.all([0, 1].map(() => generateKeyPair(type)))).map((privateKey) => ({
        privateKey,
        peerId: peerIdFromPrivateKey(privateKey)
      }))
      const message = bytesOf(32)
      const [signature, another] = await Promise.all(hosts.map((host) => signReceipt(host, message)))
      const peerId = hosts[0].peerId.toString()
      const check = (signed: Uint8Array, ...receipts) => checkReceipts(signed, receipts, new AbortController().signal)
      expect(await check(message, { peerId, signature })).to.equal(true)
      expect(await check(bytesOf(32, 1), { peerId, signature })).to.equal(false)
      expect(await check(message, { peerId: 'nobody', signature })).to.equal(false)
      for (const bad of [another, signature.subarray(1), new Uint8Array(), new Uint8Array(64).fill(255)]) {
        expect(await check(message, { peerId, signature }, { peerId, signature: bad })).to.equal(false)
      }
    })
  }
})
