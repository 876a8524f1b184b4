import { expect } from 'chai'
import { dare } from './command.js'

const sim = (line: string) => dare(['sim', ...line.split(' ').filter(Boolean)])

describe('dare sim', () => {
  it('shows one decision beside the floor', async () => {
    const { code, stdout, stderr } = await sim('')
    expect({ code, stderr }).to.eql({ code: 0, stderr: '' })
    for (const text of ['dare, good, 4 members, 1 MiB', 'all passed', '6.0 δ', '1.002 times the floor']) {
      expect(stdout).to.include(text)
    }
  })

  it('prints only JSON with --json, and the same for the same seed', async () => {
    const line = '--protocol dare-paper --nodes 7 --size 64KiB --scenario twins --seed 5 --json'
    const [first, second] = [await sim(line), await sim(`${line} --transcript`)]
    const [result, ...more] = first.json()
    expect(more).to.eql([])
    expect(result).to.include({ decided: true, agreed: true })
    expect(result.options).to.include({ protocol: 'dare-paper', nodes: 7, size: 65536, scenario: 'twins', seed: 5 })
    expect([result.bytesAfterGst, result.latencyDeltas].every(Number.isFinite)).to.equal(true)
    expect(second.stdout).to.equal(first.stdout)
    expect(second.stderr).to.include('h1 delivers')
  })

  it('sweeps every combination, with progress and the fitted growth', async () => {
    const { code, stdout, stderr } = await sim('--protocol dare,quad --scenario shift --nodes 7,16,25')
    expect(code).to.equal(0)
    expect(stdout.match(/all passed/g)).to.have.length(6)
    expect(stdout).to.match(/quad, shift, 1 MiB: bytes grow as n\^\d\.\d\d/)
    expect(stderr).to.include('[6/6] quad, shift, 25 members')
  })

  it('fails on a broken check, with a transcript and a command that fails the same way', async () => {
    // A message takes an hour, which is far beyond the longest δ that the log can reach from 1 ms.
    const failed = await sim('--size 1000 --delta 1 --delay 3600000')
    expect(failed.code).to.equal(1)
    expect(failed.stderr).to.include('CheckFailedError: termination').and.include('gives up on opener m0')
    const [, replay] = /Replay it with: dare sim (.*)/.exec(failed.stderr)!
    const again = await sim(replay)
    expect(again.code).to.equal(1)
    expect(failed.stderr.endsWith(again.stderr)).to.equal(true)
  })

  const refusals = {
    '--protocol raft': 'Give one of dare, dare-paper',
    '--nodes 4,257': 'from 1 to 256',
    '--size 1GiB': 'size must be a whole number',
    '--scenario good,shift --heights 5': 'shift is one decision',
    '--runs 2000000': 'at most 1000000'
  }
  for (const [line, cause] of Object.entries(refusals)) {
    it(`refuses ${line} before it runs anything`, async () => {
      const { code, stdout, stderr } = await sim(line)
      expect({ code, stdout }).to.eql({ code: 2, stdout: '' })
      expect(stderr).to.include(cause).and.not.include('    at ')
    })
  }
})
