import assert from 'node:assert/strict'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { request } from 'node:http'
import { createInterface } from 'node:readline'
import { test } from 'node:test'
import { payments } from '@dare-consensus/stark/rules'
import { clusterIdOf, verify } from '../verifier.mjs'
import { editJson, json, keep, linesOf, readJson } from './support/command.mjs'
import { bytesOf, collect, digestOf, has, hasFigures, hexOf, takePorts, until } from './support/common.mjs'

const STATES = ['healthy', 'degraded', 'catching-up', 'recovering', 'stalled', 'failing']
const GAUGES = 'height latest_height first_height members quorum connected_members pending_proposals pending_bytes'
const COUNTERS = 'decided_values decided_bytes sent_bytes received_bytes repair_bytes floor_sent_bytes'

const payment = (id) => payments.encode([{ id, from: 1, to: 2, amount: 3, memo: bytesOf('memo') }])
const entryOf = ({ height, proposer, bytes, sha256 }) => ({ height, proposer, bytes, sha256 })

/** Resolves at the answer's headers. */
async function open(port, path, { body, ...options } = {}) {
  const asking = request({ host: '127.0.0.1', port, path, agent: false, ...options }).on('error', () => {})
  const [response] = await once(asking.end(body), 'response')
  return response.on('error', () => {})
}

async function call(...question) {
  const response = await open(...question)
  const body = Buffer.concat(await collect(response))
  return { status: response.statusCode, headers: response.headers, body, json: () => JSON.parse(body) }
}

async function refused(answer, status, name) {
  const { status: given, json } = await answer
  assert.deepEqual([given, json().error.name, typeof json().error.message], [status, name, 'string'])
}

/** Gives a function that reads the stream's next line. */
async function follow(t, port, path) {
  const response = await open(port, path)
  t.after(() => response.destroy())
  const lines = createInterface({ input: response })[Symbol.asyncIterator]()
  return async () => JSON.parse((await lines.next()).value)
}

test('the routes of a running member', async (t) => {
  const base = takePorts(5)
  const [port, prunerPort] = [base + 1, base + 4]
  await json(`init --nodes 2 --out two --base-port ${base} --rule payments --max-value 1024`)
  const api = { host: '127.0.0.1', port: prunerPort, names: ['member.example'] }
  const observers = { max: 2, bytesPerSecond: 1_048_576, allow: [] }
  editJson('two/node-1/config.json', { mdns: false, api, retainHeights: 1, observers })
  const [, pruner] = await Promise.all([0, 1].map((member) => keep(t, `run --home two/node-${member}`)))

  const cluster = readJson('two/cluster.json')
  const headers = { authorization: `Bearer ${readFileSync('two/node-0/api-token', 'utf8').trim()}` }
  const get = (path, options) => call(port, path, options)
  const post = (body, options = { headers }) => call(port, '/v1/values', { method: 'POST', body, ...options })
  const log = []

  await t.test('a value is decided, and can be fetched, listed and followed', async (t) => {
    for (const id of [1, 2]) {
      const answer = await post(payment(id))
      const { height, certificate, ...entry } = answer.json()
      assert.deepEqual([answer.status, answer.headers.location], [201, `/v1/values/${height}`])
      has(entry, { proposer: 0, bytes: 128, sha256: digestOf(payment(id)) })
      verify(cluster, certificate, payment(id))
      log.push(entryOf(answer.json()))

      const value = await get(`/v1/values/${height}?wait=0`)
      assert.deepEqual([value.status, value.headers['content-type']], [200, 'application/octet-stream'])
      verify(cluster, (await get(`/v1/certificates/${height}`, { headers })).json(), value.body)
    }
    const listed = async (query) => linesOf((await get(`/v1/log${query}`)).body).map(entryOf)
    assert.deepEqual(await listed(''), log)
    assert.deepEqual(await listed(`?from=1&to=${log[0].height}`), log.slice(0, 1))
    assert.deepEqual(await listed(`?from=${log[1].height}`), log.slice(1))

    const next = await follow(t, port, `/v1/log?from=${log[1].height}&follow`)
    assert.deepEqual(entryOf(await next()), log[1])
    log.push(entryOf((await post(payment(3))).json()))
    assert.deepEqual(entryOf(await next()), log[2])
  })

  await t.test('the member describes itself', async (t) => {
    const served = (await get('/v1/cluster')).json()
    assert.equal(hexOf(clusterIdOf(served)), hexOf(clusterIdOf(cluster)))
    assert.deepEqual(
      served.members.map(({ addresses }) => addresses),
      cluster.members.map(({ addresses }) => addresses)
    )

    const next = await follow(t, port, '/v1/status?follow')
    for (const status of [(await get('/v1/status')).json(), await next()]) {
      has(status, { member: 0, members: 2, quorum: 2, connected: 2, firstHeight: 1, mode: 'dare', maxValueBytes: 1024 })
      has(status, { clusterId: hexOf(clusterIdOf(cluster)), peerId: cluster.members[0].peerId, decidedValues: 3 })
      hasFigures(status, 'height latestHeight bytesSent bytesReceived repairBytes floorSentBytes floorReceivedBytes')
      assert.ok(STATES.includes(status.state) && typeof status.summary === 'string' && Array.isArray(status.phases))
      has(status.links[0], { member: 1, connected: true, peerId: cluster.members[1].peerId })
      hasFigures(status.links[0], 'bytesSent bytesReceived')
      assert.ok(status.links[0].addresses.length > 0)
    }
    await until(async () => (await get('/health')).json().state === 'healthy')
    assert.equal((await get('/health')).status, 200)

    const metrics = String((await get('/metrics')).body)
    const names = [...GAUGES.split(' '), ...COUNTERS.split(' ').map((name) => `${name}_total`)]
    for (const name of names) assert.match(metrics, new RegExp(`^dare_${name} \\d`, 'm'))
    for (const name of ['faults', 'timeouts', 'slow']) assert.ok(metrics.includes(`# TYPE dare_${name}_total counter`))
    for (const line of ['link_up{member="1"} 1', 'decided_values_total 3', 'proposal_duration_seconds_count 3']) {
      assert.ok(metrics.split('\n').includes(`dare_${line}`), line)
    }

    const page = await get('/')
    assert.ok(page.status === 200 && page.headers['content-type'].startsWith('text/html'))
  })

  await t.test('each refusal has its status and its name', async () => {
    await refused(get('/v1/values/none'), 400, 'BadRequestError')
    await refused(post(payment(4), {}), 401, 'UnauthorizedError')
    await refused(
      get('/v1/status', { headers: { authorization: `Bearer ${'0'.repeat(64)}` } }),
      401,
      'UnauthorizedError'
    )
    await refused(get('/v1/status', { headers: { origin: 'https://elsewhere.example' } }), 403, 'ForbiddenError')
    await refused(get('/v1/status', { headers: { host: 'member.example' } }), 403, 'ForbiddenError')
    assert.equal((await call(prunerPort, '/v1/status', { headers: { host: 'member.example' } })).status, 200)
    await refused(get('/v1/no-such-route'), 404, 'NotFoundError')
    await refused(get('/v1/values/1000000'), 404, 'NotDecidedError')
    await refused(get('/v1/certificates/1000000?wait=0'), 404, 'NotDecidedError')
    await refused(get('/v1/status', { method: 'DELETE', headers }), 405, 'MethodNotAllowedError')
    await refused(post(new Uint8Array(1025)), 413, 'ValueTooLargeError')
    await refused(post(new Uint8Array(128)), 422, 'InvalidValueError')

    await until(async () => (await call(prunerPort, '/v1/status')).json().firstHeight > log[0].height)
    for (const path of [`/v1/values/${log[0].height}`, '/v1/log?from=1']) {
      await refused(call(prunerPort, path), 410, 'PrunedError')
    }
  })

  await t.test('without a quorum, the member says that it is stalled', async () => {
    await pruner.stop('SIGTERM')
    await until(async () => (await get('/health')).status === 503)
    const status = (await get('/v1/status')).json()
    has(status, { state: 'stalled', connected: 1 })
    has(status.links[0], { connected: false })
  })
})
