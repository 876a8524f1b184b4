import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect } from 'chai'

/** Runs an example as its user does. It must exit by itself. */
export async function expectTour(main: URL) {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [fileURLToPath(main)], { timeout: 110_000 })
  const [refusal, ...lines] = stdout.trim().split('\n')
  expect(stderr).to.equal('')
  expect(refusal).to.match(/^refused: CommandError: A key cannot be empty$/)
  const names = lines.map((line) => line.split(':')[0])
  expect(names).to.deep.equal(['member 0', 'member 1', 'member 2', 'member 3', 'client', 'read replica'])
  const maps = new Set(lines.map((line) => line.slice(line.indexOf('{'))))
  expect(maps.size).to.equal(1)
  const map = JSON.parse([...maps][0])
  expect(map).to.have.keys('winner', 'greeting')
  expect(map.winner).to.match(/^member [0-3]$/)
}
