import { once } from 'node:events'
import { setFlagsFromString } from 'node:v8'
import type { Status } from '@dare-consensus/service'
import { dashboardRoutes } from '../api/assets.js'
import { machineRoutes } from '../api/machine-routes.js'
import { memberRoutes } from '../api/member-routes.js'
import { defaultLimits } from '../api/quota.js'
import { apiRoutes } from '../api/routes.js'
import { startApi } from '../api/server.js'
import { identityHex } from '../home/key-file.js'
import { exposedSecrets, type Home, readHome } from '../home/read.js'
import { isStoreLost, withRemedy } from '../home/store.js'
import { apiUrl, isLoopback } from '../listen.js'
import { print, printJson } from '../output.js'
import { createLog, type Level, type Log } from '../run/logger.js'
import { Monitor } from '../run/monitor.js'
import { narrate } from '../run/narrate.js'
import { startNode } from '../run/node.js'
import { exitDespiteUnreadOutput, isOnTerminal, neverWaitForTerminal, onWarning } from '../streams.js'
import type { HomeOptions } from './member.js'

interface RunOptions extends HomeOptions {
  mdns?: boolean
  peer?: string[]
  logLevel: Level
}

/** V8 counts buffers against a small heap's limit, and would collect the whole heap for every few MiB that arrive. */
const ROOMY_HEAP = '--heap-growing-percent=400'

const LAST_WORDS_MS = 2000

export async function run(options: RunOptions): Promise<void> {
  setFlagsFromString(ROOMY_HEAP)
  const log = createLog(options.logLevel, options.json === true)
  const ending = new AbortController()
  onStopSignal((signal) => ending.abort(signal))
  onWarning((message) => log('warn', 'warning', { detail: message }))
  neverWaitForTerminal()
  try {
    await serve(options, log, ending)
  } finally {
    exitDespiteUnreadOutput(LAST_WORDS_MS)
  }
}

async function serve(options: RunOptions, log: Log, ending: AbortController): Promise<void> {
  const home = await readHome(options.home)
  const { cluster, config, token } = home
  const limits = defaultLimits(cluster.settings.maxValueBytes)
  const onError = (error: unknown): void => log('error', 'request failed', { detail: String(error) })
  const api = await startApi({ config: config.api, token, limits, onError })
  try {
    const { host, consensus, replica } = await startNode(home, options)
    const monitor = new Monitor(consensus, host, replica, config.addresses)
    const hush = narrate(consensus, monitor, log, replica)
    try {
      const checkHalted = (): void => {
        const { running, problem } = consensus.status()
        if (!running) ending.abort(problem)
      }
      consensus.addEventListener('problem', checkHalted)
      checkHalted()
      const setLimits = (): void => api.setLimits(defaultLimits(consensus.committee().settings.maxValueBytes))
      consensus.addEventListener('committee', setLimits)
      setLimits()
      const changes = memberRoutes(consensus, identityHex(home.privateKey))
      api.serve([...apiRoutes(consensus, monitor), ...changes, ...machineRoutes(replica), ...dashboardRoutes()])
      announce(home, consensus.status(), options)
      await warn(home, log)
      if (!ending.signal.aborted) await once(ending.signal, 'abort')
      const reason: unknown = ending.signal.reason
      if (reason instanceof Error) throw haltError(reason, options.home)
      log('info', 'stopping', { signal: String(reason), height: consensus.status().height })
    } finally {
      hush()
      await host.stop()
    }
    // The host stops even if the store fails to close.
    const { problem } = consensus.status()
    if (problem?.name === 'StoppedError') throw haltError(problem, options.home)
  } finally {
    await api.stop()
  }
}

/** A later signal ends the process at once, which the store is safe from too. Under npx, one Ctrl-C arrives twice. */
function onStopSignal(stop: (signal: string) => void): void {
  let firstAtMs: number | undefined
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => {
      firstAtMs ??= performance.now()
      if (performance.now() - firstAtMs > 1000) process.exit(1)
      stop(signal)
    })
  }
  if (isOnTerminal()) process.on('SIGHUP', stop)
}

function haltError({ message, cause }: Error, home: string): Error {
  return isStoreLost(cause) ? withRemedy(cause, home) : Object.assign(new Error(message), { name: 'HaltedError' })
}

function announce({ cluster, config }: Home, status: Status, options: RunOptions): void {
  const { listen } = config
  const { member = null, members, role, committee } = status
  const mdns = options.mdns ?? config.mdns
  const api = apiUrl(config.api)
  if (options.json === true) {
    printJson({ member, members, role, committee, mode: cluster.mode, listen, mdns, api })
  } else {
    const ports = listen.join(', ') || 'no port'
    const running = {
      observer: `An observer of a cluster of ${members} is running`,
      member: `Member ${String(member)} of ${members} is running on ${ports}`,
      joining: `A newcomer is running on ${ports}, and waits to be admitted`,
      retired: `A retired member is running on ${ports}`
    }[role]
    print(`${running}${mdns ? ', with mDNS' : ''}.`)
    print(`Dashboard and API: ${api}`)
  }
}

async function warn(home: Home, log: Log): Promise<void> {
  const { host } = home.config.api
  if (!isLoopback(host)) log('warn', 'anyone who reaches the API can read the log, and it has no TLS', { host })
  for (const file of await exposedSecrets(home)) log('warn', 'other users can read a secret: chmod 600 it', { file })
}
