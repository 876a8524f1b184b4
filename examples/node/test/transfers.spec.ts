// Only silence ends a transfer. The server and the client are real, their clocks are shortened, and the routes stand in
// for a cluster.
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { request } from 'node:http'
import { connect } from 'node:net'
import { buffer, json, text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'chai'
import { defaultLimits } from '../src/api/quota.js'
import { type Api, type Route, startApi } from '../src/api/server.js'
import { Client } from '../src/client/client.js'
import { dare, scratchFolder } from './command.js'
import { freePorts, until } from './members.js'

describe('a transfer over HTTP', () => {
  const { path } = scratchFolder()
  const token = 'a'.repeat(64)
  const failures: unknown[] = []
  let api: Api
  let port: number

  async function serve(method: Route['method'], handle: Route['handle'], parameters: string[] = []) {
    port = await freePorts(1)
    const config = { host: '127.0.0.1', port, names: [] }
    api = await startApi({
      config,
      token,
      limits: { ...defaultLimits(100), downloadBytes: 1 },
      onError: (error) => failures.push(error)
    })
    api.serve([{ method, path: /^\//, parameters, handle }])
    mkdirSync(path('home'), { recursive: true })
    writeFileSync(path('home', 'config.json'), JSON.stringify({ version: 1, listen: [], api: config }))
    writeFileSync(path('home', 'api-token'), token)
  }
  afterEach(async () => {
    await api.stop()
    expect(failures).to.eql([])
  })

  function upload(length: number) {
    const headers = { authorization: `Bearer ${token}`, 'content-length': length }
    const outgoing = request({ host: '127.0.0.1', port, method: 'POST', headers, agent: false })
    const answer = once(outgoing, 'response').then(async ([response]) => [response.statusCode, await text(response)])
    return { outgoing: outgoing.on('error', () => undefined), answer }
  }

  it("outlasts any limit on a request's whole time", async () => {
    await serve('POST', async (exchange) => exchange.json({ bytes: (await exchange.body(100)).length }))
    function hurry({ server }) {
      server.requestTimeout /= 1000
      server.headersTimeout /= 1000
    }
    subscribe('http.server.request.start', hurry as never)
    const { outgoing, answer } = upload(30)
    // Node looks for requests that are overdue every 2 s.
    for (let byte = 0; byte < 30; byte++) await sleep(80).then(() => outgoing.write('x'))
    unsubscribe('http.server.request.start', hurry as never)
    expect(await answer).to.eql([200, '{"bytes":30}\n'])
  })

  it('ends with a reason when an upload falls silent, and the body is not used', async () => {
    let outcome: Promise<unknown> | undefined
    await serve('POST', async (exchange) => {
      exchange.request.socket.setTimeout(50)
      await (outcome = exchange.body(100))
    })
    const { outgoing, answer } = upload(30)
    outgoing.write('half')
    const [status, body] = await answer
    expect(status).to.equal(408)
    expect(body).to.match(/RequestTimeoutError.*silent .* after 4 bytes, so nothing was proposed/)
    expect(
      await outcome!.then(
        () => 'used',
        () => 'dropped'
      )
    ).to.equal('dropped')
  })

  describe('to a reader that seems silent', () => {
    const value = Buffer.alloc(32 * 2 ** 20)
    const download = async () => (await once(request({ host: '127.0.0.1', port, agent: false }).end(), 'response'))[0]
    let silences = 0
    beforeEach(() => {
      silences = 0
      return serve('GET', (exchange) => {
        exchange.hold('downloadBytes')
        exchange.request.socket.setTimeout(50).on('timeout', () => silences++)
        exchange.send('application/octet-stream', value)
      })
    })

    it('goes on, since it may only be slow', async () => {
      const slow = await download()
      await until('a silence', () => silences > 0)
      expect((await buffer(slow)).length).to.equal(value.length)
    })

    it('ends when another client needs its room', async () => {
      const silent = await download()
      await until('a silence', () => silences > 0)
      const other = await until('room', () => download().then((answer) => answer.statusCode === 200 && answer))
      expect((await buffer(other)).length).to.equal(value.length)
      expect(await buffer(silent).catch(({ code }) => code)).to.equal('ECONNRESET')
    })
  })

  it('ends at last for a stranger who goes on sending what was refused', async () => {
    await serve('POST', () => expect.fail('It was let in'))
    const real = globalThis.setTimeout
    globalThis.setTimeout = ((act, ms, ...rest) => real(act, ms >= 300_000 ? 100 : ms, ...rest)) as typeof real
    const socket = connect(port, '127.0.0.1').on('error', () => undefined)
    socket.write('POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000000\r\n\r\n')
    const [answer] = await once(socket, 'data').finally(() => (globalThis.setTimeout = real))
    expect(String(answer)).to.include('401')
    await until('the end', () => socket.destroyed || void socket.write('x'))
  })

  it('names what is wrong with a request that cannot be parsed', async () => {
    await serve('GET', (exchange) => exchange.json({}))
    const socket = connect(port, '127.0.0.1')
    socket.write('hello\r\n\r\n')
    expect(await text(socket)).to.match(/^HTTP\/1.1 400 [^]*\r\n\r\n\{"error":\{"name":"BadRequestError"/)
    const [response] = await once(
      request({ host: '127.0.0.1', port, headers: { long: 'x'.repeat(20_000) } }).end(),
      'response'
    )
    expect(await json(response)).to.have.nested.property('error.name', 'HeadersTooLargeError')
  })

  it('ends for the command line when a download falls silent', async () => {
    await serve('GET', ({ response }) => void response.writeHead(200, { 'content-length': 8 }).write('half'))
    const client = await Client.of(path('home'), 200)
    const error = await buffer(client.chunks('/', { patient: true })).catch((thrown) => thrown)
    expect(error.message).to.include('does not answer')
  })

  it("does not count the time that the command line's own reader takes", async () => {
    let finish = () => {}
    await serve('GET', ({ response }) => {
      response.write('first ')
      finish = () => void response.end('second')
    })
    let received = ''
    for await (const chunk of (await Client.of(path('home'), 500)).chunks('/', { patient: true })) {
      if (received === '')
        await sleep(600)
          .then(finish)
          .then(() => sleep(50))
      received += chunk
    }
    expect(received).to.equal('first second')
  })

  it('goes on where a listing was cut, as it is when a pager waits for long', async () => {
    const line = (height: number) => `${JSON.stringify({ height })}\n`
    const handle: Route['handle'] = (exchange) => {
      const from = exchange.number('from', 1) ?? 1
      if (from > 2) return exchange.send('application/x-ndjson', line(from))
      exchange.response.write(`${line(from)}{"hei`, () => exchange.request.socket.end())
    }
    await serve('GET', handle, ['from', 'follow'])
    const { code, stdout } = await dare(['log', '--json', '--home', path('home')])
    expect({ code, stdout }).to.eql({ code: 0, stdout: [1, 2, 3].map(line).join('') })
  })
})
