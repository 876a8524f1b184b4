import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import { expect } from 'chai'

describe("the service's README", () => {
  it('has an example that runs', async () => {
    const [, example] = /```js\n(.*?)```/s.exec(readFileSync(new URL('../README.md', import.meta.url), 'utf8'))
    const options = { cwd: import.meta.dirname, timeout: 110_000 }
    const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', example], options)
    expect(stdout).to.equal('hello true\n')
  })
})
