import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect } from 'chai'

describe('stop', () => {
  it('leaves no timer, thread or open file, in either mode and on either line', async () => {
    const script = fileURLToPath(new URL('exit.ts', import.meta.url))
    const { stdout, stderr } = await promisify(execFile)(process.execPath, ['--import', 'tsx', script], {
      timeout: 110_000
    })
    const { before, after } = JSON.parse(stdout)
    expect(before.timers).to.be.above(0)
    expect(before.workers).to.be.above(0)
    expect(after).to.deep.equal({ timers: 0, workers: 0, files: 0 })
    expect(stderr).to.equal('')
  })
})
