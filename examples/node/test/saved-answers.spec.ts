import { writeFileSync } from 'node:fs'
import { expect } from 'chai'
import { dare, scratchFolder } from './command.js'
import { expectRefusal, initMembers, type Member } from './members.js'
import { outsider } from './outsider.js'

describe('dare verify, on what a user has saved', () => {
  const { path } = scratchFolder()
  let member: Member
  let answer, printed: string, refusal: string

  before(async () => {
    ;[member] = await initMembers(path('cluster'), 1)
    await member.start()
    writeFileSync(path('value'), 'minutes')
    answer = await member.propose('minutes')
    printed = (await member.dare(['get', '1', '--json'])).stdout
    refusal = await (await fetch(`${member.url}/v1/certificates/2`)).text()
  })
  after(() => member.stop())

  function verify(saved: object | string, certificate = path('saved')) {
    const input = typeof saved === 'string' ? saved : JSON.stringify(saved)
    writeFileSync(path('saved'), input)
    const files = ['--cluster', member.file('cluster.json'), '--certificate', certificate]
    return dare(['verify', path('value'), ...files, '--json'], { input })
  }
  function expectValid({ code, stderr, json }) {
    expect(code, stderr).to.equal(0)
    expect(json()[0]).to.include({ valid: true, height: 1, sha256: answer.sha256 })
  }

  it('reads the answer to a proposal, with the headers that curl -i keeps', async () => {
    const headers = 'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 201 Created\r\nlocation: /v1/values/1\r\n\r\n'
    expectValid(await verify(headers + JSON.stringify(answer)))
  })

  it('reads the output of get --json from a pipe, and the documented verifier reads it too', async () => {
    expectValid(await verify(printed, '-'))
    expect(outsider(path('value'), member.file('cluster.json'), path('saved')).stdout).to.include('Valid: height 1')
  })

  it('refuses an answer that says other than its certificate', async () => {
    expectRefusal(await verify({ ...answer, height: 2 }), 5, /saved: The field height differs from certificate.height/)
  })

  it('says what a file is that holds no certificate', async () => {
    expectRefusal(await verify({ ...answer, certificate: undefined }), 5, /holds no certificate.* dare get 1 /)
    expectRefusal(await verify(refusal), 5, /a node's refusal.*Height 2 is not decided/)
  })
})
