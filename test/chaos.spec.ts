import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect } from 'chai'
import { violations } from './chaos/verdict.js'
import { labAvailable } from './lab/network.js'

const MAIN = fileURLToPath(new URL('chaos/main.ts', import.meta.url))

describe('chaos on real processes', () => {
  it('loses and forks nothing under one fault of each kind, in both modes @long', async function () {
    if (!labAvailable()) {
      console.log('    Skipped: it needs Linux with iproute2, and either root or user namespaces.')
      this.skip()
    }
    this.timeout(600_000)
    const run = async (mode: string) => {
      const args = ['--import', 'tsx', MAIN, '--mode', mode, '--longest-fault-ms', '2000']
      return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout)
    }
    for (const result of await Promise.all(['dare', 'stark'].map(run))) {
      expect(result).to.deep.include({ faults: 7, problems: [] })
      expect(result.acknowledged).to.be.above(4)
    }
  })

  it('has a verdict that notices a fork, a loss, a move, a repeat and an invention', () => {
    const [a, b] = ['a', 'b'].map((sha256, index) => ({
      height: index + 1,
      proposer: 0,
      peerId: 'p',
      bytes: 1,
      sha256
    }))
    const sent = new Map([a, b].map(({ sha256 }) => [sha256, 'p']))
    const both = [a, b]
    expect(violations([both, both], sent, both)).to.deep.equal([])
    expect(violations([both, [a]], sent, []).join()).to.include('differ')
    expect(violations([[a]], sent, [b]).join()).to.include('lost')
    expect(violations([both], sent, [{ ...b, height: 3 }]).join()).to.include('lost')
    expect(violations([[a, { ...a, height: 2 }]], sent, []).join()).to.include('twice')
    expect(violations([[{ ...a, sha256: 'c' }]], sent, []).join()).to.include('never sent')
  })
})
