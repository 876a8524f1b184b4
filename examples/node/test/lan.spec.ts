import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect } from 'chai'
import { obstacle } from '../scripts/lan/network.js'
import { scratchFolder } from './command.js'
import { outsider } from './outsider.js'

describe('docs/lan.md', () => {
  const { path } = scratchFolder()

  it('works as typed on four network namespaces, with init and with a ceremony @long', async function () {
    const why = obstacle()
    if (why !== undefined) {
      console.log(`    Skipping the LAN walk-through: ${why}`)
      this.skip()
    }
    // The script gives up by itself on any one step.
    this.timeout(0)
    const script = fileURLToPath(new URL('../scripts/lan-walkthrough.js', import.meta.url))
    await promisify(execFile)(process.execPath, [script, path()])

    const fetched = path('10.0.0.3', 'minutes.txt')
    expect(readFileSync(fetched, 'utf8')).to.equal(readFileSync(path('10.0.0.1', 'minutes.txt'), 'utf8'))
    const { stdout } = outsider(
      fetched,
      path('10.0.0.1', 'cluster/cluster.json'),
      path('10.0.0.3', 'minutes.cert.json')
    )
    expect(stdout).to.equal('Valid: height 1, proposed by member 0\n')
  })
})
