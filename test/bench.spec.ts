// Shows that the benchmark runs and reports. It asserts nothing about speed.
import { execFile } from 'node:child_process'
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect } from 'chai'

const root = fileURLToPath(new URL('..', import.meta.url))

function bench(...args: string[]): Promise<{ failed: boolean; stderr: string }> {
  return new Promise((resolve) => {
    execFile(process.execPath, ['--import', 'tsx', 'bench/main.ts', ...args], { cwd: root }, (error, _, stderr) =>
      resolve({ failed: error !== null, stderr })
    )
  })
}

describe('the benchmark', () => {
  let folder: string
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'dare-bench-test-'))))
  afterEach(() => rmSync(folder, { recursive: true, force: true }))

  it('measures a row on real processes, and puts it on the page @long', async () => {
    const [results, page] = [join(folder, 'results.json'), join(folder, 'performance.md')]
    copyFileSync(join(root, 'docs/performance.md'), page)
    const { failed, stderr } = await bench('latency', '--smoke', '--results', results, '--page', page)
    expect(failed, stderr).to.equal(false)
    expect(stderr).to.include('CometBFT is not measured')

    const [figures] = JSON.parse(readFileSync(results, 'utf8')).rows.latency.repeats
    expect(figures).to.have.keys('verification', 'member', 'member cpu', 'entries', 'values')
    for (const value of Object.values(figures)) expect(value).to.be.above(0)
    const text = readFileSync(page, 'utf8')
    expect(text).to.match(/in BLS verifications +\| [\d.,]+ +\| at most 40 +\| (met|\*\*missed)/)
    expect(text).to.match(/against tuned CometBFT +\| not measured/)
  })

  it('names a row that does not exist', async () => {
    const { failed, stderr } = await bench('latencies')
    expect(failed).to.equal(true)
    expect(stderr).to.include('There is no row "latencies"')
  })
})
