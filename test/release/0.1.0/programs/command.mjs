import assert from 'node:assert/strict'
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { test } from 'node:test'
import { verify } from '../verifier.mjs'
import { editJson, exits, json, keep, readJson } from './support/command.mjs'
import { bytesOf, digestOf, has, hasFigures, noiseOf, takePorts, until } from './support/common.mjs'

const entryOf = ({ height, proposer, bytes, sha256 }) => ({ height, proposer, bytes, sha256 })
const about = (value) => ({ bytes: value.length, sha256: digestOf(value) })

test('an operator sets up four members, uses them, and brings back one whose store is lost', async (t) => {
  const port = takePorts(8)
  const hosts = Array(4).fill('127.0.0.1').join()
  const flags = `--hosts ${hosts} --base-port ${port} --mode dare --rule bytes --max-value 1MiB --delta 100`
  const [made] = await json(`init --nodes 4 --out four ${flags}`)
  const cluster = readJson(made.cluster)
  has(cluster, { version: 1, mode: 'dare', groupKey: made.groupKey })
  has(cluster.settings, { deltaMs: 100, maxValueBytes: 2 ** 20 })
  const homes = [0, 1, 2, 3].map((member) => `four/node-${member}`)
  assert.deepEqual(
    made.homes.map(({ home }) => home),
    homes
  )
  const at = (member) => `--home ${homes[member]}`
  const run = (member) => keep(t, `run ${at(member)} --no-mdns --log-level debug`)

  const nodes = await Promise.all([0, 1, 2, 3].map(run))
  const [{ member, listen, api }] = nodes[1].lines()
  assert.deepEqual([member, listen, new URL(api).port], [1, [`/ip4/127.0.0.1/tcp/${port + 2}`], `${port + 3}`])

  const files = { 'a.txt': bytesOf('A text.\n'), 'b.bin': noiseOf(200_000), '-': bytesOf('From a pipe.') }
  for (const name of ['a.txt', 'b.bin']) writeFileSync(name, files[name])
  const proposed = await json(`propose a.txt b.bin - ${at(1)} --timeout 3600`, files['-'])
  assert.deepEqual(proposed.map(({ file }) => file).sort(), Object.keys(files).sort())
  for (const each of proposed) has(each, { proposer: 1, ...about(files[each.file]) })
  const log = proposed.map(entryOf).sort((a, b) => a.height - b.height)
  const large = entryOf(proposed.find(({ file }) => file === 'b.bin'))

  const [following, listed, [got], printed, [status]] = await Promise.all([
    keep(t, `log ${at(0)} --from ${log[1].height} --follow`),
    json(`log ${at(1)}`),
    json(`get ${large.height} ${at(2)} --out got.bin --certificate got.json --wait 3600`),
    exits(0, `get ${large.height} ${at(1)}`),
    json(`status ${at(1)}`)
  ])
  assert.deepEqual(listed.map(entryOf), log)
  has(got, { ...large, certificate: readJson('got.json') })
  assert.deepEqual([readFileSync('got.bin'), printed].map(digestOf), [large.sha256, large.sha256])
  verify(cluster, got.certificate, files['b.bin'])
  has(status, { member: 1, members: 4, quorum: 3, firstHeight: 1 })

  assert.equal((await nodes[3].stop('SIGTERM')).code, 0)
  const proof = `--cluster ${made.cluster} --certificate got.json`
  const [[verified], [checked]] = await Promise.all([
    json(`verify got.bin ${proof}`),
    json(`check ${at(3)}`),
    exits(5, `verify a.txt ${proof}`),
    exits(3, `status ${at(3)}`)
  ])
  has(verified, { ...large, valid: true, groupKey: made.groupKey })
  hasFigures(checked, 'firstHeight height values bytes')

  rmSync(`${homes[3]}/data`, { recursive: true })
  await exits(6, `run ${at(3)}`)
  has((await json(`recover ${at(3)}`))[0], { store: 'new', height: 0 })
  nodes[3] = await run(3)
  const [late] = await json(`propose - ${at(3)}`, 'After the recovery.')
  log.push(entryOf(late))
  await until(() => following.lines().length === 3)
  assert.deepEqual(following.lines().map(entryOf), log.slice(1))

  await Promise.all([nodes[0].stop('SIGKILL'), nodes[1].stop('SIGKILL')])
  await exits(4, `propose a.txt ${at(2)} --timeout 0.2`)
  await until(async () => (await fetch(`http://127.0.0.1:${port + 5}/health`)).status === 503)
  assert.equal((await nodes[3].stop('SIGINT')).code, 0)
  const [[whole], [kept]] = await Promise.all([json(`check ${at(3)}`), json(`recover ${at(1)}`)])
  has(whole, { firstHeight: 1, values: 4, bytes: log.reduce((sum, { bytes }) => sum + bytes, 0) })
  assert.ok(kept.store === 'kept' && kept.height >= log[2].height)
})

test('two operators make their keys in a ceremony, and decide a value in DARE-Stark', async (t) => {
  const port = takePorts(4)
  const homes = ['left', 'right']
  const identities = await Promise.all(
    homes.map((home, index) => json(`ceremony identity --home ${home} --host 127.0.0.1 --port ${port + index}`))
  )
  writeFileSync('members.txt', identities.map(([{ line }]) => `${line}\n`).join(''))
  const flags = '--mode stark --rule bytes --max-value 64KiB --delta 250 --listen 127.0.0.1 --timeout 3600'
  const results = await Promise.all(
    homes.map((home, index) => json(`ceremony run members.txt --home ${home} --api-port ${port + 2 + index} ${flags}`))
  )
  const cluster = readJson('left/cluster.json')
  for (const [index, home] of homes.entries()) has(results[index][0], { home, members: 2, groupKey: cluster.groupKey })
  assert.deepEqual(cluster.members.map(({ peerId }) => peerId).sort(), identities.map(([{ peerId }]) => peerId).sort())
  has({ ...cluster, ...cluster.settings }, { mode: 'stark', maxValueBytes: 65_536, deltaMs: 250 })

  editJson('left/config.json', { retainHeights: 100, observers: {} })
  await Promise.all(homes.map((home) => keep(t, `run --home ${home}`)))
  const [{ height }] = await json('propose - --home left', 'No dealer saw this key.')
  const certificate = await fetch(`http://127.0.0.1:${port + 3}/v1/certificates/${height}?wait=3600`)
  verify(cluster, await certificate.json(), bytesOf('No dealer saw this key.'))
})

test('demo agrees on a file', async () => {
  writeFileSync('demo.txt', 'A demonstration.')
  const [result] = await json('demo demo.txt --nodes 4 --down 1 --mode dare --rule bytes')
  has(result, { ...about('A demonstration.'), nodesDecided: 3 })
  hasFigures(result, 'height')
})

test('sim runs every combination of its lists', async () => {
  const flags = '--size 1KiB --seed 5 --runs 2 --heights 2 --proposers one --window 2 --delta 100 --delay 10'
  const runs = await json(
    `sim --protocol dare,stark --scenario good --nodes 1,4 ${flags} --bandwidth 1MiB --transcript`
  )
  assert.equal(runs.length, 8)
  for (const run of runs) {
    has(run, { decided: true, agreed: true })
    hasFigures(run, 'bytesAfterGst latencyDeltas')
  }
})

// Trying mDNS would send packets beyond this machine.
test('the flags for mDNS are still offered, and a wrong command line has its exit code', async () => {
  const helps = await Promise.all(
    ['run', 'ceremony identity', 'ceremony run'].map((name) => exits(0, `${name} --help`))
  )
  for (const help of helps) assert.match(String(help), /--mdns\b/)
  await exits(2, 'init --nodes none --out never')
})
