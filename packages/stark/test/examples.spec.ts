import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { packageFolder } from '../scripts/source-hash.js'

describe('the example', () => {
  for (const page of ['README.md', '../../docs/rules.md']) {
    it(`in ${page} prints what its comments say`, () => {
      const [, code] = /```js\n(.*?)```/s.exec(readFileSync(join(packageFolder, page), 'utf8'))!
      const promised = [...code.matchAll(/console\.log\(.*\) \/\/ (.*)/g)].map(([, line]) => line)
      const flags = ['--input-type=module', '--eval', code]
      const printed = execFileSync(process.execPath, flags, { cwd: packageFolder, encoding: 'utf8' })
      expect(printed.trimEnd().split('\n')).to.eql(promised)
    })
  }
})
