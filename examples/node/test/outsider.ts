// The verifier in docs/certificates.md, run as it stands. It imports nothing of ours.
import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const page = readFileSync(new URL('../../../docs/certificates.md', import.meta.url), 'utf8')
const [, script] = /^```js\n(.*?)^```$/ms.exec(page)!

export function outsider(value: string, cluster: string, certificate: string) {
  const cwd = fileURLToPath(new URL('../../..', import.meta.url))
  const args = ['--input-type=module', '-', value, cluster, certificate]
  return spawnSync(process.execPath, args, { cwd, input: script, encoding: 'utf8' })
}
