import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { expect } from 'chai'
import {
  editJson,
  freePorts,
  initMembers,
  type Member,
  readJsonFile,
  sha256,
  startAll,
  stopAll
} from '../../examples/node/test/members.js'
import { makeCertificate } from '../lab/certificate.js'
import { browserRig, type Tab } from './harness.js'
import type * as Page from './pages/visitor.js'

const REGISTRY = fileURLToPath(new URL('../../examples/node/machines/registry.mjs', import.meta.url))

describe('a tab that reaches `dare run` over wss', () => {
  const rig = browserRig()
  let members: Member[]
  let tab: Tab<typeof Page>
  let cluster: { members: { addresses: string[] }[] }

  before(async () => {
    const tls = makeCertificate(rig.path('site'))
    const port = await freePorts(2)
    const secure = (member: number) => `/ip4/127.0.0.1/tcp/${port + member}/tls/ws`
    members = await initMembers(rig.path('cluster'), 2, '--machine', REGISTRY)
    for (const [index, member] of members.entries()) {
      editJson(member.file('config.json'), (json) => {
        Object.assign(json, { listen: [...json.listen, secure(index)], tls, observers: true, clients: true })
      })
    }
    cluster = readJsonFile(members[0].file('cluster.json'))
    for (const [index, { addresses }] of cluster.members.entries()) addresses.push(secure(index))
    const [browser, url] = await Promise.all([rig.launch(), rig.serve('visitor.ts'), startAll(members)])
    tab = await browser.open(url)
  })
  after(() => stopAll(members))

  it('verifies a certificate, and refuses it for another value or with another signature', async () => {
    const { certificate } = await members[0].propose('Zoë')
    const { signature } = (await members[0].propose('Ann')).certificate
    const nameOf = ({ name }: Error) => name
    expect(await tab.call('verify', cluster, certificate, 'Zoë')).to.equal(true)
    expect(await tab.call('verify', cluster, certificate, 'Zoé').catch(nameOf)).to.equal('InvalidCertificateError')
    const forged = { ...certificate, signature }
    expect(await tab.call('verify', cluster, forged, 'Zoë').catch(nameOf)).to.equal('InvalidCertificateError')
  })

  it('follows the log', async () => {
    const value = randomBytes(3 * 2 ** 20)
    const { height } = await members[1].propose(value)
    expect(Buffer.from(await tab.call('follow', cluster, height)).toString('hex')).to.equal(sha256(value))
  })

  it('calls the machine, and then finds the same as a read replica', async () => {
    const entry = await tab.call('execute', cluster, { publish: 'Zoë', sha256: sha256('') })
    expect(entry).to.include({ name: 'Zoë', version: 1 })
    expect((await members[0].dare(['query', '--json'])).json()[0].result).to.deep.equal([entry])
    expect(await tab.call('watch', cluster, { history: 'Zoë' })).to.deep.equal([entry])
    expect(tab.errors).to.deep.equal([])
  })
})
