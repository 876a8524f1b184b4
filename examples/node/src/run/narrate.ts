// What a running node tells its operator. At the default level, a healthy node says nothing.
import type { Replica } from '@dare-consensus/machine'
import type { Dare } from '@dare-consensus/service'
import { withoutPeerIds } from './diagnose.js'
import type { Log } from './logger.js'
import type { Monitor } from './monitor.js'

/** Long enough for the links to come up after a start, so that it does not open with a false alarm. */
const STATE_CHECK_MS = 3000
const REPEAT_MS = 60_000
/** Problems that pass once the members are up, as when they are started one by one. */
const WAITING = new Set(['NoQuorumError', 'NotServedError'])

/** Returns the function that ends it. */
export function narrate(consensus: Dare, monitor: Monitor, log: Log, replica?: Replica): () => void {
  const saidAtMs = new Map<string, number>()
  /** A fault that recurs at every height is a warning once a minute. */
  const levelOf = (topic: string): 'warn' | 'debug' => {
    if (performance.now() - (saidAtMs.get(topic) ?? -Infinity) < REPEAT_MS) return 'debug'
    saidAtMs.set(topic, performance.now())
    return 'warn'
  }

  consensus.addEventListener('link', ({ detail: { member, connected, reason } }) => {
    // Two copies of a key take a link from each other without end, which would bury the line that says so.
    const { links, problem, role } = consensus.status()
    // Members refuse a node that is not one of them, and its state says so.
    const quiet =
      role !== 'member' ||
      problem?.name === 'DuplicateKeyError' ||
      links.some((link) => link.member === member && link.runsTwice !== undefined)
    if (connected) log(quiet ? 'debug' : 'info', 'member connected', { member })
    else
      log(quiet ? 'debug' : 'warn', 'member disconnected', {
        member,
        reason: reason && withoutPeerIds(reason.message)
      })
  })
  consensus.addEventListener('phase', ({ detail }) => log('debug', 'phase', { ...detail }))
  consensus.addEventListener('decision', ({ detail: { height, proposer, length, sha256 } }) =>
    log('debug', 'decided', { height, proposer, bytes: length, sha256 })
  )
  consensus.addEventListener('fault', ({ detail }) => log(levelOf(`fault ${detail.member}`), 'faulty message', detail))
  consensus.addEventListener('slow', ({ detail }) => {
    const hint = 'its transfer goes on; if this recurs, an uplink is slow for values of this size'
    log(levelOf('slow'), 'a value is slow to arrive', { ...detail, hint })
  })
  consensus.addEventListener('timeout', ({ detail }) => {
    const isUp = consensus.status().links.some(({ member, connected }) => member === detail.opener && connected)
    const hint = isUp ? 'it is connected, so if this recurs, deltaMs is too small for this network' : undefined
    log(isUp ? levelOf('timeout') : 'debug', 'gave up on an opener', { ...detail, hint })
  })
  consensus.addEventListener('checkpoint', ({ detail }) => log('debug', 'checkpoint', { ...detail }))
  consensus.addEventListener('skip', ({ detail }) => log('info', 'skipped pruned heights', { ...detail }))
  consensus.addEventListener('committee', ({ detail: { number, fromHeight, members } }) => {
    const { role, member } = consensus.status()
    log('info', 'new committee', { committee: number, fromHeight, members: members.length, role, member })
  })
  const onProblem = ({ detail: { name, message } }: CustomEvent<Error>): void =>
    log(WAITING.has(name) ? 'warn' : 'error', name, { detail: message })
  consensus.addEventListener('problem', onProblem)
  replica?.addEventListener('problem', onProblem)

  let last = ''
  let lastWait: string | undefined
  const timer = setInterval(() => {
    const { state, summary, change } = monitor.status()
    if (summary !== last) log(state === 'stalled' || state === 'failing' ? 'warn' : 'info', state, { detail: summary })
    last = summary
    if (change !== undefined && change.waitsFor !== lastWait)
      log('info', 'change of members', { stage: change.stage, detail: change.waitsFor })
    lastWait = change?.waitsFor
  }, STATE_CHECK_MS)
  return () => clearInterval(timer)
}
