// Runs a session over libp2p links, against the clock.
import { setImmediate, setTimeout as sleep } from 'node:timers/promises'
import { links, type Links } from '@dare-consensus/transport'
import type { Libp2p } from 'libp2p'
import { toError } from '../errors.js'
import { startHost } from '../host.js'
import { absences } from './absence.js'
import { AbsentMemberError } from './errors.js'
import { MAX_MESSAGE_BYTES, PROTOCOL } from './messages.js'
import { Session, type SessionInit } from './session.js'

export interface AttendanceInit extends Omit<SessionInit, 'send'> {
  members: readonly { peerId: string; addresses: readonly string[] }[]
  listen: string[]
  /** As for `startHost`. */
  reachedAt: readonly string[] | undefined
  mdns: boolean
  timeoutMs: number
  signal: AbortSignal
  progress(line: string): void
}

const POLL_MS = 25
const EXPLAIN_MS = 500
const PROGRESS_MS = 2000
/** How long we stay after the end, for members that lack our last message. Those of a success may have to restart. */
const LINGER_MS = { done: 60_000, stop: 5000 }
/** Anyone can dial us, so only this many are reported. */
const MAX_STRANGERS = 8

class Attendance {
  private host: Libp2p<{ links: Links }> | undefined
  /** Each link's allowance bounds this, since a message counts against its sender until it is handled. */
  private queue = Promise.resolve()
  private broken: Error | undefined
  private closed = false
  private readonly answered = new Set<string>()
  private strangers = 0

  constructor(private readonly init: AttendanceInit) {}

  async run(): Promise<number[]> {
    const { privateKey, members, listen, reachedAt, mdns, timeoutMs } = this.init
    const session = await Session.start({
      ...this.init,
      send: (to, message) => void this.host?.services.links.send(to, message)
    })
    const service = links({
      members,
      protocol: PROTOCOL,
      maxMessageBytes: MAX_MESSAGE_BYTES,
      // Room for everything that `ready` sends at once.
      maxQueuedBytes: 4 * MAX_MESSAGE_BYTES,
      onReady: (peer) => void this.enqueue(() => session.ready(peer)),
      onMessage: (from, message) => this.enqueue(() => session.receive(from, message))
    })
    const peerIds = members.map(({ peerId }) => peerId)
    const starting = startHost({ privateKey, listen, reachedAt, members: peerIds, mdns, services: { links: service } })
    // A link can come up before the host is handed to us.
    void this.enqueue(async () => void (this.host = await starting))
    const host = await starting
    try {
      host.addEventListener('peer:connect', ({ detail }) => this.onConnect(detail.toString()))
      for (const peer of host.getPeers()) this.onConnect(peer.toString())
      await this.enqueue(() => session.advance())
      await this.awaitOutcome(session, host.services.links)
      const lingerMs = Math.min(timeoutMs, LINGER_MS[session.outcome ?? 'stop'])
      if (session.outcome !== undefined) await this.until(lingerMs, () => this.allParted(session, host.services.links))
      this.closed = true
      await this.queue
      return this.conclude(session, host.services.links)
    } finally {
      // A graceful stop, which sends what the links have handed over.
      await sleep(4 * POLL_MS)
      await host.stop()
    }
  }

  private enqueue(step: () => void | Promise<void>): Promise<void> {
    this.queue = this.queue
      .then(async () => {
        if (!this.closed && this.broken === undefined) await step()
        // Checking 255 dealings in a row would starve the links' heartbeats.
        await setImmediate()
      })
      .catch((error: unknown) => void (this.broken ??= toError(error)))
    return this.queue
  }

  private async until(limitMs: number, finished: () => boolean): Promise<void> {
    const deadline = performance.now() + limitMs
    while (!this.init.signal.aborted && this.broken === undefined && !finished() && performance.now() < deadline) {
      await sleep(POLL_MS)
    }
  }

  private async awaitOutcome(session: Session, service: Links): Promise<void> {
    let shown = ''
    const explaining = setInterval(() => session.explainWait(), EXPLAIN_MS)
    const reporting = setInterval(() => {
      const lines = this.absent(session, service)
      const more = lines.length > 4 ? [`and ${lines.length - 4} more`] : []
      const text = ['Waiting:', ...lines.slice(0, 4), ...more].join('\n  ')
      if (lines.length > 0 && text !== shown) this.init.progress((shown = text))
    }, PROGRESS_MS)
    await this.until(this.init.timeoutMs, () => session.outcome !== undefined)
    clearInterval(explaining)
    clearInterval(reporting)
  }

  private allParted(session: Session, service: Links): boolean {
    return service.status().every(({ member, connected }) => {
      const peer = session.peers.get(member)
      return peer?.last !== undefined && (peer.acknowledged === true || !connected)
    })
  }

  private conclude(session: Session, service: Links): number[] {
    if (session.outcome === 'done')
      return [...session.peers].filter(([, { last }]) => last !== 'done').map(([at]) => at)
    const failure = this.broken ?? session.failure()
    if (failure !== undefined) throw failure
    const why = this.init.signal.aborted ? 'was interrupted' : `timed out after ${this.init.timeoutMs / 1000} s`
    const lines = [`The ceremony ${why}:`, ...this.absent(session, service)]
    throw new AbsentMemberError(
      `${lines.join('\n  ')}\nNo home was written. Run the same command again on every member.`
    )
  }

  private absent(session: Session, service: Links): string[] {
    const answered = (member: number): boolean => this.answered.has(this.init.members[member]?.peerId ?? '')
    return absences(
      session,
      service.status().map((status) => ({ ...status, answered: answered(status.member) }))
    )
  }

  private onConnect(peerId: string): void {
    if (this.answered.has(peerId)) return
    if (!this.init.terms.members.includes(peerId)) {
      if (this.strangers === MAX_STRANGERS) return
      this.strangers++
      this.init.progress(`${peerId} called, and is not in this member's list. Is its line missing?`)
    }
    this.answered.add(peerId)
  }
}

/**
 * Takes part in a ceremony until `keep` has stored the keys. Returns the members that did not say that they have too.
 *
 * @throws AbsentMemberError, CeremonyMismatchError, CeremonyStoppedError, CheatingMemberError, ListenError
 */
export function attend(init: AttendanceInit): Promise<number[]> {
  return new Attendance(init).run()
}
