// A container's view: the home is a volume, and what lies around it is read-only, or is gone after each command.
import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { expect } from 'chai'
import { BIN, scratchFolder } from './command.js'
import { freePorts } from './members.js'

const UNSHARE = ['--map-root-user', '--mount']
const SURROUNDINGS = {
  'is thrown away': 'mount -t tmpfs none root && mkdir root/home',
  'is read-only': 'mount --bind root root && mount -o remount,bind,ro root'
}

describe('a ceremony whose home is a mount point', () => {
  const { path } = scratchFolder()
  before(function () {
    if (spawnSync('unshare', [...UNSHARE, 'true']).status === 0) return
    console.log('    Skipped: this system gives no mount namespaces')
    this.skip()
  })

  for (const [fate, prepare] of Object.entries(SURROUNDINGS)) {
    it(`keeps its identity between the steps, and fills the volume, when the parent ${fate}`, async () => {
      for (const folder of ['root/home', 'volume/lost+found']) mkdirSync(path(fate, folder), { recursive: true })
      function contained(...args: string[]) {
        const script = `${prepare} && mount --bind volume root/home && exec "$@"`
        const command = [process.execPath, BIN, 'ceremony', ...args, '--home', 'root/home']
        const result = spawnSync('unshare', [...UNSHARE, 'sh', '-c', script, 'sh', ...command], { cwd: path(fate) })
        expect(result.status, String(result.stderr)).to.equal(0)
        return result.stdout
      }
      const port = String(await freePorts(2))
      writeFileSync(path(fate, 'members.txt'), contained('identity', '--host', '127.0.0.1', '--port', port))
      contained('run', 'members.txt')
      const home = ['api-token', 'cluster.json', 'config.json', 'data', 'key.json']
      expect(readdirSync(path(fate, 'volume'))).to.have.members([...home, 'lost+found'])
    })
  }
})
