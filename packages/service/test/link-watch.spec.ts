import { expect } from 'chai'
import { Member, roster } from '../../transport/test/cluster.js'
import { startHost } from '../../transport/test/hosts.js'
import { explained, LinkWatch } from '../src/member/link-watch.js'
import { cleanUp, until } from './cluster.js'

function watch(links, faulty = 0) {
  const problems = []
  const onProblem = (problem) => problems.push(problem)
  const watcher = new LinkWatch({ self: 0, quorum: 1, faulty, links: () => links().map(explained), onProblem })
  return { problems, check: () => watcher.check() }
}

describe("the watch on a member's links", () => {
  afterEach(cleanUp)

  it('raises one problem for a member that must upgrade', async () => {
    const hosts = await Promise.all([startHost(3, 0), startHost(2, 1)])
    const members = await roster(...hosts.map(({ port }) => [port]))
    await new Member(hosts[1], members).started()
    const { links } = await new Member(hosts[0], members, { versions: { min: 1, max: 1 } }).started()
    const { problems, check } = watch(() => links.status())
    await until(() => links.status()[0].lastError?.name === 'LinkVersionError')
    for (let i = 0; i < 5; i++) check()
    expect(problems.map(({ name }) => name)).to.deep.equal(['VersionMismatchError'])
    expect(problems[0].message).to.match(/^Member 1 .* The peer must upgrade$/)
  })

  it("does not believe t members who say that this one's key runs twice", () => {
    const links = [1, 2, 3].map((member) => ({ member, connected: true, seesUsTwice: member === 1 || undefined }))
    const { problems, check } = watch(() => links, 1)
    check()
    expect(problems).to.deep.equal([])
    links[1].seesUsTwice = true
    check()
    expect(problems.map(({ name }) => name)).to.deep.equal(['DuplicateKeyError'])
  })
})
