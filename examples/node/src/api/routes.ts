// The HTTP API. docs/http.md is its reference.
import type { Certificate, Dare } from '@dare-consensus/service'
import type { Monitor } from '../run/monitor.js'
import { entryOf } from './committees.js'
import { type Exchange, wholeNumber } from './exchange.js'
import { createMetrics } from './metrics.js'
import { refusal } from './refusal.js'
import type { Route } from './server.js'
import { type LogEntry, MAX_WAIT_SECONDS, notAMember, type Proposed } from './shapes.js'

async function certificateAt(consensus: Dare, exchange: Exchange, text: string): Promise<Certificate> {
  const height = wholeNumber('The height', text, 1)
  const waitSeconds = exchange.seconds('wait', MAX_WAIT_SECONDS) ?? 0
  const reached = (): number => consensus.status().height
  const waiting = new AbortController()
  exchange.signal.addEventListener('abort', () => {
    waiting.abort()
  })
  exchange.bePatient()
  const timer = setTimeout(() => {
    if (reached() >= height) return
    waiting.abort(refusal('NotDecidedError', `Height ${height} is not decided here: this node is at ${reached()}`))
  }, 1000 * waitSeconds)
  try {
    for await (const found of consensus.certificates({ from: height, to: height, signal: waiting.signal })) return found
  } finally {
    clearTimeout(timer)
    exchange.bePatient(false)
  }
  throw refusal('NoValueError', `Height ${height} holds no value. The log lists the heights that do.`)
}

async function sendValue(consensus: Dare, exchange: Exchange, text: string): Promise<void> {
  const { height, length } = await certificateAt(consensus, exchange, text)
  exchange.hold('downloadBytes', length)
  for await (const { value } of consensus.decisions({ from: height, to: height, signal: exchange.signal })) {
    // Whatever a value holds, no browser may show or run it as our page.
    exchange.send('application/octet-stream', value, 200, { 'content-disposition': `attachment; filename="${height}"` })
  }
}

async function sendLog(consensus: Dare, exchange: Exchange): Promise<void> {
  const { firstHeight, height } = consensus.status()
  const from = exchange.number('from', 1) ?? firstHeight
  const last = exchange.number('to', 1) ?? Infinity
  const follow = exchange.flag('follow')
  if (from < firstHeight) {
    throw refusal('PrunedError', `Height ${from} has been pruned; this node keeps heights from ${firstHeight}`)
  }
  if (follow) {
    exchange.hold('streams')
    exchange.bePatient()
  }
  async function* entries(): AsyncGenerator<LogEntry> {
    const to = follow ? last : Math.min(last, height)
    for await (const each of consensus.certificates({ from, to, signal: exchange.signal }))
      yield entryOf(consensus, each)
  }
  await exchange.lines(entries())
}

export function apiRoutes(consensus: Dare, monitor: Monitor): Route[] {
  const metrics = createMetrics(consensus, monitor)

  async function propose(exchange: Exchange): Promise<void> {
    const { role } = consensus.status()
    if (role !== 'member') throw refusal('NotAMemberError', notAMember(role))
    const value = await exchange.body(consensus.committee().settings.maxValueBytes)
    exchange.bePatient()
    const stopTimer = metrics.proposalSeconds.startTimer()
    const { certificate } = await consensus.propose(value, { signal: exchange.signal })
    stopTimer()
    const result: Proposed = { ...entryOf(consensus, certificate), certificate }
    exchange.json(result, 201, { location: `/v1/values/${result.height}` })
  }

  async function sendStatus(exchange: Exchange): Promise<void> {
    if (exchange.flag('follow')) {
      exchange.hold('streams')
      await exchange.lines(monitor.follow(exchange.signal))
    } else {
      exchange.json(monitor.status())
    }
  }

  function sendHealth(exchange: Exchange): void {
    const { state, summary } = monitor.status()
    exchange.json({ state, summary }, state === 'stalled' || state === 'failing' ? 503 : 200)
  }

  const get = (path: RegExp, parameters: string[], handle: Route['handle']): Route => ({
    method: 'GET',
    path,
    parameters,
    handle
  })
  return [
    { method: 'POST', path: /^\/v1\/values$/, handle: propose },
    get(/^\/v1\/values\/([^/]+)$/, ['wait'], (exchange, height) => sendValue(consensus, exchange, height)),
    get(/^\/v1\/certificates\/([^/]+)$/, ['wait'], async (exchange, height) =>
      exchange.json(await certificateAt(consensus, exchange, height))
    ),
    get(/^\/v1\/log$/, ['from', 'to', 'follow'], (exchange) => sendLog(consensus, exchange)),
    get(/^\/v1\/cluster$/, [], (exchange) => exchange.json(consensus.cluster)),
    get(/^\/v1\/status$/, ['follow'], sendStatus),
    get(/^\/health$/, [], sendHealth),
    get(/^\/metrics$/, [], async (exchange) =>
      exchange.send(metrics.registry.contentType, await metrics.registry.metrics())
    )
  ]
}
