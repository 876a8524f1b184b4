import { createHash, randomBytes } from 'node:crypto'
import { truncateSync, writeFileSync } from 'node:fs'
import { expect } from 'chai'
import { dare, scratchFolder } from './command.js'

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex')

describe('dare demo', () => {
  const { path } = scratchFolder()
  const large = randomBytes(16 * 2 ** 20)
  before(() => writeFileSync(path('large'), large))

  for (const nodes of [4, 5, 10]) {
    it(`decides 16 MiB on ${nodes} nodes, on native BLS and the SIMD kernel`, async () => {
      const { code, stderr, json } = await dare(['demo', path('large'), '--nodes', `${nodes}`, '--json'])
      expect({ code, stderr }).to.eql({ code: 0, stderr: '' })
      const [result, ...more] = json()
      expect(more).to.eql([])
      expect(result).to.include({ bytes: large.length, sha256: sha256(large), nodesDecided: nodes })
      expect(result.height).to.be.at.least(1)
      expect(result.backends).to.eql({ bls: 'native', reedSolomon: 'simd' })
      expect(result.bytesSent).to.be.at.least((nodes - 1) * large.length)
    })
  }

  it('shows the phases, who decided, and the bytes beside the floor', async () => {
    const { code, stdout } = await dare(['demo'])
    expect(code).to.equal(0)
    for (const text of ['dispersal', 'agreement', 'member 3 decided', '4 of 4 nodes decided', 'times the floor']) {
      expect(stdout).to.include(text)
    }
  })

  it('takes several files in order, an empty one and standard input among them', async () => {
    writeFileSync(path('empty'), '')
    writeFileSync(path('small'), 'small')
    const { json } = await dare(['demo', path('small'), path('empty'), '-', '--down', '1', '--json'], {
      input: 'piped'
    })
    expect(json().map((each) => [each.sha256, each.nodesDecided])).to.eql(
      ['small', '', 'piped'].map((text) => [sha256(text), 3])
    )
  })

  it('says that one node tolerates no fault', async () => {
    const { stderr, json } = await dare(['demo', '-', '--nodes', '1', '--json'], { input: 'alone' })
    expect(stderr).to.include('tolerate no fault')
    expect(json()[0].nodesDecided).to.equal(1)
  })

  const refusals: [string, () => string[], number, RegExp][] = [
    ['a missing file', () => [path('absent')], 1, /FileError: Cannot read .*absent: there is no such file/],
    ['a folder', () => [path()], 1, /FileError: .* it is a folder/],
    ['a value over the limit', () => [path('huge')], 1, /ValueTooLargeError: .*huge is over the limit of 32 MiB/],
    ['a value that breaks the rule', () => [path('large'), '--rule', 'payments'], 1, /InvalidValueError: .*Record \d/],
    ['too many nodes', () => ['--nodes', '257'], 2, /from 1 to 256/],
    ['too many nodes down', () => ['--down', '2'], 2, /can do without only 1/]
  ]
  for (const [what, args, status, message] of refusals) {
    it(`refuses ${what}, with no stack trace`, async () => {
      writeFileSync(path('huge'), '')
      truncateSync(path('huge'), 32 * 2 ** 20 + 1)
      const { code, stdout, stderr } = await dare(['demo', ...args(), '--json'])
      expect({ code, stdout }).to.eql({ code: status, stdout: '' })
      expect(stderr)
        .to.match(message)
        .and.not.match(/^\s+at /m)
    })
  }
})
