import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { type IncomingMessage, request } from 'node:http'
import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { dare, memoryStore } from '@dare-consensus/service'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { expect } from 'chai'
import { type Route, startApi } from '../src/api/server.js'
import { startHost } from '../src/host.js'
import { scratchFolder } from './command.js'
import { editJson, expectRefusal, freePorts, initMembers, type Member, readJsonFile, sha256, until } from './members.js'

/** Unlike fetch, this sends any header. With no `body`, a POST sends its headers and then waits. */
async function call(url: string, { body = undefined as string | undefined, method = 'GET', headers = {} } = {}) {
  const outgoing = request(url, { method, headers, agent: false }).on('error', () => undefined)
  let invited = false
  outgoing.on('continue', () => (invited = true))
  if (method === 'POST' && body === undefined) outgoing.flushHeaders()
  else outgoing.end(body)
  const [response] = (await once(outgoing, 'response')) as [IncomingMessage]
  const content = await text(response)
  outgoing.destroy()
  const error = content.startsWith('{"error"') ? JSON.parse(content).error.name : undefined
  return { status: response.statusCode, headers: response.headers, content, error, invited }
}

describe('the HTTP API', () => {
  const { path } = scratchFolder()
  let member: Member
  const at = (route: string, options = {}) => call(`${member.url}${route}`, options)
  const post = (headers, body?) => at('/v1/values', { method: 'POST', body, headers })

  before(async () => {
    ;[member] = await initMembers(path('cluster'), 1, '--max-value', '1KiB')
    editJson(member.file('config.json'), (json) => {
      json.api.names = ['Dare.example']
      json.retainHeights = 4
      json.observers = {}
    })
    await member.start()
  })
  after(() => member.stop())

  it('starts every counter at 0, for each label', async () => {
    const { content } = await at('/metrics')
    const counters = [...content.matchAll(/^# TYPE (dare_\w+) counter$/gm)].map(([, name]) => name)
    expect(counters).to.include.members(['dare_faults_total', 'dare_timeouts_total', 'dare_slow_total'])
    for (const name of counters) expect(content).to.match(new RegExp(`^${name}(\\{member="0"\\})? 0$`, 'm'))
    expect(content).to.include('dare_proposal_duration_seconds_count 0')
    for (const kind of ['major', 'weakcb']) expect(content).to.include(`gc_duration_seconds_count{kind="${kind}"}`)
  })

  it('takes a value, and gives it back in a form that no browser runs', async () => {
    const page = '<script>alert(1)</script>'
    const { certificate, ...entry } = await member.propose(page)
    const { peerId } = await member.status()
    expect(entry).to.eql({ height: 1, proposer: 0, peerId, bytes: page.length, sha256: sha256(page) })
    const { content, headers } = await at('/v1/values/1')
    expect(content).to.equal(page)
    expect(headers).to.include({ 'content-type': 'application/octet-stream', 'x-content-type-options': 'nosniff' })
    expect(JSON.parse((await at('/v1/certificates/1')).content)).to.eql(certificate)
    expect(JSON.parse((await at('/v1/log')).content)).to.eql(entry)
  })

  it('waits for a height if asked, and follows the log up to one', async () => {
    expect(await at('/v1/values/2')).to.include({ status: 404, error: 'NotDecidedError' })
    const waiting = [at('/v1/values/2?wait=1m'), at('/v1/log?from=2&to=2&follow')]
    const chunked = await post({ ...member.authorization(), 'transfer-encoding': 'chunked' }, 'second')
    expect(chunked.status).to.equal(201)
    const [value, log] = await Promise.all(waiting)
    expect(value.content).to.equal('second')
    expect(JSON.parse(log.content)).to.include({ height: 2, sha256: sha256('second') })
  })

  it('serves observers as the config says', async () => {
    const consensus = dare({ cluster: readJsonFile(member.file('cluster.json')), store: memoryStore() })
    const privateKey = await generateKeyPair('Ed25519')
    const observer = await startHost({ privateKey, listen: [], members: [], mdns: false, services: { consensus } })
    const reading = observer.services.consensus.decisions({ from: 2, signal: AbortSignal.timeout(60_000) })
    const { value: decision } = await reading.next().finally(() => observer.stop())
    expect(Buffer.from(decision.value).toString()).to.equal('second')
  })

  it('reports its health and metrics', async () => {
    expect(await at('/health')).to.include({ status: 200 })
    await at('/metrics')
    const { content, headers } = await at('/metrics')
    expect(headers['content-type']).to.include('version=0.0.4')
    const lines = ['dare_height 2', 'dare_decided_bytes_total 31', 'dare_proposal_duration_seconds_count 2']
    expect(content.split('\n')).to.include.members(lines)
  })

  it('needs the token to write, and asks before the body', async () => {
    const offer = { 'content-length': 5, expect: '100-continue' }
    for (const token of [{}, { authorization: `Bearer ${'0'.repeat(64)}` }]) {
      expect(await post({ ...offer, ...token })).to.include({ status: 401, invited: false })
    }
  })

  it('refuses other origins and rebound names, even with the token', async () => {
    const foreign = [
      { origin: 'http://localhost:1' },
      { origin: 'null' },
      { 'sec-fetch-site': 'cross-site' },
      { 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'document' },
      { host: 'rebound.example', origin: 'http://rebound.example', 'sec-fetch-site': 'same-origin' }
    ]
    for (const headers of foreign) {
      expect(await at('/v1/log', { headers })).to.include({ status: 403 })
      expect(await post({ ...headers, ...member.authorization() }, 'x')).to.include({ status: 403 })
    }
    const ours = [{ origin: member.url }, { host: 'dare.example:80' }, { host: '[::1]:80' }, { host: 'localhost' }]
    for (const headers of ours) expect(await at('/v1/log', { headers })).to.include({ status: 200 })
    expect((await member.status()).height).to.equal(2)
  })

  it('refuses a value over the limit by its declared length, or as soon as it is over', async () => {
    const token = member.authorization()
    expect(await post({ ...token, 'content-length': 2 ** 40 })).to.include({ status: 413 })
    const offer = { ...token, 'content-length': 1025, expect: '100-continue' }
    expect(await post(offer)).to.include({ error: 'ValueTooLargeError', invited: false })
    expect(await post({ ...token, 'transfer-encoding': 'chunked' }, 'x'.repeat(1025))).to.include({ status: 413 })
    expect(await post(token, 'x'.repeat(1024))).to.include({ status: 201 })
  })

  it('proposes nothing from an upload that was cut short', async () => {
    const headers = { ...member.authorization(), 'content-length': 10, expect: '100-continue' }
    const upload = request(`${member.url}/v1/values`, { method: 'POST', headers }).on('error', () => undefined)
    await once(upload, 'continue')
    await new Promise((resolve) => upload.write('half', resolve))
    upload.destroy()
    expect((await member.propose('whole')).height).to.equal(4)
  })

  it('names what is wrong with a request', async () => {
    for (const route of [
      '/v1/values/0',
      '/v1/values/1e3',
      '/v1/log?form=2',
      '/v1/log?from=1&from=2',
      '/v1/log?follow=no'
    ]) {
      expect(await at(route), route).to.include({ status: 400, error: 'BadRequestError' })
    }
    for (const route of ['/key.json', '/..%2fkey.json']) expect(await at(route)).to.include({ status: 404 })
    expect(await at('/v1/log', { method: 'DELETE' })).to.include({ status: 405 })
  })

  it('prunes as the config says, and tells a reader so', async () => {
    await member.propose('fifth')
    await until('pruning', async () => (await member.status()).firstHeight === 2)
    expect(await at('/v1/values/1')).to.include({ status: 410 })
    expectRefusal(await member.dare(['log', '--from', '1']), 1, /PrunedError: .* keeps heights from 2/)
    expect((await member.dare(['log', '--json'])).json().map(({ height }) => height)).to.eql([2, 3, 4, 5])
  })

  it('has logged no failure of its own', () => expect(member.job!.stderr).not.to.include('"error"'))
})

describe("the HTTP API's limits", () => {
  const { path } = scratchFolder()
  const token = 'a'.repeat(64)
  const headers = { authorization: `Bearer ${token}` }
  let stop = async () => {}
  afterEach(() => stop())

  /** The real server with small limits. Its routes stand in for a cluster that never decides. */
  async function serve(small, more: Route[] = []) {
    const port = await freePorts(1)
    const limits = { requestsPerSecond: 1000, requests: 10, streams: 10, uploadBytes: 100, downloadBytes: 0, ...small }
    const api = await startApi({ config: { host: '127.0.0.1', port, names: [] }, token, limits, onError: expect.fail })
    stop = api.stop
    const server = { port, url: `http://127.0.0.1:${port}`, held: 0 }
    const hold = async (exchange) => {
      if (exchange.request.method === 'POST') await exchange.body(60)
      else exchange.hold('streams')
      server.held++
      await once(exchange.signal, 'abort')
      server.held--
    }
    api.serve([
      { method: 'GET', path: /^\/quick$/, handle: (exchange) => exchange.json({}) },
      { method: 'GET', path: /^\/slow$/, handle: hold },
      { method: 'POST', path: /^\/slow$/, handle: hold },
      ...more
    ])
    return server
  }

  it('limits the rate, without starving the operator', async () => {
    const { url } = await serve({ requestsPerSecond: 2 })
    const answers = await Promise.all(Array.from({ length: 40 }, () => call(`${url}/quick`)))
    expect(answers.filter(({ status }) => status === 200).length).to.be.within(4, 30)
    expect(answers.find(({ status }) => status === 429)?.headers).to.include({ 'retry-after': '1' })
    expect(await call(`${url}/quick`, { headers })).to.include({ status: 200 })
  })

  const cases = [
    ['open requests', { requests: 1 }, {}, 'TooManyRequestsError'],
    ['streams', { streams: 1 }, {}, 'TooManyRequestsError'],
    [
      'waiting bytes',
      {},
      { method: 'POST', headers: { ...headers, 'content-length': 60, expect: '100-continue' } },
      'QueueFullError'
    ]
  ] as const
  for (const [what, small, options, error] of cases) {
    it(`limits ${what}, and has room again when a client leaves`, async () => {
      const server = await serve(small)
      for (let round = 0; round < 2; round++) {
        const first = request(`${server.url}/slow`, options).on('error', () => undefined)
        first.end('method' in options ? 'x'.repeat(60) : undefined)
        await until('the first', () => server.held === 1)
        expect(await call(`${server.url}/slow`, options)).to.include({ status: 429, error, invited: false })
        first.destroy()
        await until('its end', () => server.held === 0)
      }
    })
  }

  it('loses no quota to pipelined requests', async () => {
    const server = await serve({ requests: 2 })
    const socket = connect(server.port, '127.0.0.1')
    socket.write('GET /slow HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(5))
    await until('the first', () => server.held > 0)
    expect(await call(`${server.url}/quick`)).to.include({ status: 200 })
    socket.destroy()
    await until('its end', () => server.held === 0)
  })

  it('makes the command line wait its turn, and send each value once', async () => {
    const taken: string[] = []
    const slowly: Route['handle'] = async (exchange) => {
      taken.push(Buffer.from(await exchange.body(60)).toString())
      setTimeout(() => exchange.json({ height: taken.length }, 201), 100)
    }
    const { port } = await serve({}, [
      { method: 'GET', path: /^\/v1\/status$/, handle: (exchange) => exchange.json({ maxValueBytes: 60 }) },
      { method: 'POST', path: /^\/v1\/values$/, handle: slowly }
    ])
    const [member] = await initMembers(path('cluster'), 1)
    editJson(member.file('config.json'), (json) => (json.api.port = port))
    writeFileSync(member.file('api-token'), token)
    const texts = ['a', 'b', 'c'].map((letter) => letter.repeat(60))
    for (const each of texts) writeFileSync(path(each), each)
    expect((await member.dare(['propose', ...texts.map((each) => path(each)), '--json'])).code).to.equal(0)
    expect(taken).to.have.members(texts)
  })
})
