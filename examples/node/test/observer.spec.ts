import { cpSync, rmSync } from 'node:fs'
import { expect } from 'chai'
import { readHome } from '../src/home/read.js'
import { dare, scratchFolder } from './command.js'
import { editJson, expectRefusal, initMembers, initObserver, type Member, sha256, until } from './members.js'

describe('an observer that dare runs', () => {
  const { path } = scratchFolder()
  let member: Member
  let observer: Member & { peerId: string }

  before(async () => {
    ;[member] = await initMembers(path('cluster'), 1)
    observer = await initObserver(path('observer'), path('cluster', 'cluster.json'))
    editJson(observer.file('config.json'), (json) => (json.pollMs = '100ms'))
    await Promise.all([member.start(), observer.start()])
    await member.propose('first')
  })
  after(() => Promise.all([member.stop('SIGKILL'), observer.stop('SIGKILL')]))

  it('says that no member serves it, and what to change', async () => {
    await observer.reaches('stalled')
    const { stdout } = await observer.dare(['status'])
    expect(stdout)
      .to.match(/^The observer is stalled\. .*"observers": true/)
      .and.include(observer.peerId)
    expect((await fetch(`${observer.url}/health`)).status).to.equal(503)
  })

  it('copies the log once a member allows it, and follows', async () => {
    await member.stop()
    editJson(member.file('config.json'), (json) => (json.observers = { allow: [observer.peerId] }))
    await member.start()
    const { certificate } = await member.propose('second')
    expect((await observer.dare(['get', '2', '--wait', '80'])).stdout).to.equal('second')
    expect(await (await fetch(`${observer.url}/v1/certificates/2`)).json()).to.eql(certificate)
    const listed = (await observer.dare(['log', '--json'])).json()
    expect(listed.map((entry) => entry.sha256)).to.eql(['first', 'second'].map(sha256))
    await observer.reaches('healthy')
    expect(await observer.status()).to.include({ member: null, peerId: observer.peerId, height: 2, connected: 1 })
    const metrics = await (await fetch(`${observer.url}/metrics`)).text()
    expect(metrics.split('\n')).to.include.members(['dare_height 2', 'dare_link_up{member="0"} 1'])
  })

  it('refuses writes, and says where they go', async () => {
    const message = /NotAMemberError.*read-only copy of the log. Propose to a member/
    expectRefusal(await observer.dare(['propose', path('a'), path('b')]), 1, message)
    const response = await observer.post('third')
    expect(response.status).to.equal(403)
    expect(await response.text()).to.match(message)
  })

  it('stops cleanly, and has its store checked', async () => {
    expect(await observer.stop()).to.equal(0)
    expect((await observer.dare(['check', '--json'])).json()[0]).to.include({ height: 2, values: 2, bytes: 11 })
  })

  it('copies the log again after its store is lost', async () => {
    rmSync(observer.file('data'), { recursive: true })
    expect((await observer.dare(['recover', '--json'])).json()[0]).to.include({ store: 'new' })
    await observer.start()
    await until('the copy', async () => (await observer.status()).height === 2)
  })

  it('is not what a member becomes by losing its share, and serves no other observer', async () => {
    const failure = (home: string) => readHome(home).catch(({ message }) => message)
    cpSync(member.home, path('damaged'), { recursive: true, filter: (name) => !name.endsWith('data') })
    editJson(path('damaged', 'key.json'), (json) => delete json.share)
    expect(await failure(path('damaged'))).to.include('has the identity of member 0, and its share is missing')
    editJson(observer.file('config.json'), (json) => (json.observers = true))
    expect(await failure(observer.home)).to.include('config.json: field observers: only a member serves them')
  })

  it('is not set up with no way to find a member', async () => {
    editJson(member.file('cluster.json'), (json) => (json.members[0].addresses = []), path('nowhere.json'))
    expectRefusal(await dare(['observer', '--cluster', path('nowhere.json'), '--home', path('lost')]), 2, /--mdns/)
  })
})
