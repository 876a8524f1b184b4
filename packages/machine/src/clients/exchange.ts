// Gets an entry into the log, and its outcome back from t + 1 members. One member is asked to relay it, and all to answer.
// If that takes too long, the next member relays it too, so a faulty one costs time and nothing else.
//
// A member answers the first copy of an entry that it applies after being asked. A faulty one can put copies at every
// height, so that no two answer the same. So a command's answers count across heights, and a query gets a new entry.
//
// Only the members of one committee count together. At a change every call starts afresh, and a command keeps its entry.
import { sha256 } from '#platform'
import { type DareComponents, NotServedError, OutcomeUnknownError, QueueFullError } from '@dare-consensus/service'
import { onAbort } from '@dare-consensus/transport'
import { bytesToHex } from '@noble/curves/utils.js'
import { misfit } from '../calls.js'
import { MachineMismatchError, NotDeterministicError, SUSPECTS, toError } from '../errors.js'
import type { Outcome } from '../format/outcome.js'
import { clientProtocol, MAX_CALLS, type Message } from '../format/wire.js'
import type { Roster } from '../roster.js'
import { Line, type LineOwner } from './line.js'
import type { Lookout } from './lookout.js'
import { patienceMs } from './patience.js'

/** What a member holds for one client. More would be dropped there. */
const MAX_CALL_BYTES = 3 * 2 ** 20
const MAX_QUEUED_BYTES = 64 * 2 ** 20
const CALL_BYTES = 512
/** Every so many calls go to the next member in turn, to learn whether it has become quicker. */
const EXPLORE_CALLS = 256
const MAX_CAUSES = 8
/** For how long a member's word of a later committee is a reason to keep asking for it. */
const RUMOUR_MS = 30_000

export interface ExchangeInit {
  host: DareComponents
  roster: Roster
  lookout: Lookout
  name: string
  signal: AbortSignal
}

export interface Answer {
  /** The height of the entry that was answered, or 0 if t + 1 members vouch for none. */
  at: number
  outcome: Outcome
}

interface Call {
  entry: Uint8Array
  digest: Uint8Array
  /** Its first digest. */
  readonly name: string
  readonly renew: (() => Uint8Array) | undefined
  /** Its later digests. */
  readonly aliases: string[]
  /** Whether any member has answered its present entry, which anyone may then have read in the log. */
  exposed: boolean
  /** What t + 1 members have answered, though for different copies of the entry. */
  agreed: Outcome | undefined
  readonly settle: (ending: Answer | Error) => void
  /** Who has given each answer, by the height of the entry that it is for. */
  readonly votes: Map<number, Map<string, Set<Line>>>
  /** How many answers each member may still give: one for each time that it was asked. */
  readonly owed: Map<Line, number>
  /** Of the present committee. */
  readonly relays: Line[]
  /** Whether any member was ever asked to relay it. */
  sent: boolean
  sentMs: number
  timer: ReturnType<typeof setTimeout> | undefined
}

const unknownOutcome = (cause: Error): Error =>
  new OutcomeUnknownError(`The call was sent, and may have run. ${cause.message}`, { cause })

export class Exchange {
  readonly #roster: Roster
  readonly #signal: AbortSignal
  readonly #lookout: Lookout
  readonly #owner: LineOwner
  #lines: Line[]
  readonly #calls = new Map<string, Call>()
  readonly #aliases = new Map<string, Call>()
  readonly #queued = new Set<Call>()
  #callBytes = 0
  #queuedBytes = 0
  /** Random, so that clients spread over the members. */
  #turn = Math.floor(Math.random() * 2 ** 24)

  constructor({ host, roster, lookout, name, signal }: ExchangeInit) {
    this.#roster = roster
    this.#signal = signal
    this.#lookout = lookout
    this.#owner = {
      host,
      name,
      signal,
      protocol: clientProtocol(roster.clusterId),
      hasCalls: () => this.#calls.size > 0,
      onChange: (line) => this.#onChange(line),
      onRumour: () => this.#search(),
      onAnswer: (line, answer) => this.#onAnswer(line, answer)
    }
    this.#lines = roster.members.map((member) => new Line(member, this.#owner))
    roster.onChange(signal, () => this.#onCommittee())
    onAbort(signal, () => this.#all.forEach((call) => call.settle(toError(signal.reason))))
  }

  /** Set while calls wait, and too few members are left to answer them. */
  get problem(): Error | undefined {
    const failed = this.#lines.filter(({ failure }) => failure !== undefined)
    return this.#calls.size > 0 && this.#tooMany(failed) ? this.#explain(failed) : undefined
  }

  /** Set while this node reaches less than a quorum, which is the likely reason for a call that has no answer. */
  get outage(): string | undefined {
    const lost = this.#lines.filter(({ open }) => !open)
    if (lost.length < this.#roster.witnesses) return undefined
    const { length } = this.#lines
    const who = lost.length === length ? 'No member' : `Only ${length - lost.length} of the ${length} members`
    return `${who} could be reached. ${this.#causes(lost)}`
  }

  /** @param renew for an entry whose outcome depends on its height: makes another that asks the same */
  ask(entry: Uint8Array, signal: AbortSignal | undefined, renew?: () => Uint8Array): Promise<Answer> {
    return new Promise((resolve, reject) => {
      for (const each of [this.#signal, signal]) each?.throwIfAborted()
      const tooLarge = misfit(entry, this.#roster.maxValueBytes)
      if (tooLarge !== undefined) throw tooLarge
      const bytes = entry.length + CALL_BYTES
      if (this.#queuedBytes + bytes > MAX_QUEUED_BYTES) {
        throw new QueueFullError(`${this.#queuedBytes} bytes of calls are waiting. Call again when some have returned.`)
      }
      const digest = sha256(entry)
      const settle = (ending: Answer | Error): void => {
        unwatch()
        clearTimeout(call.timer)
        for (const alias of call.aliases) this.#aliases.delete(alias)
        if (this.#queued.delete(call)) this.#queuedBytes -= bytes
        else if (this.#calls.get(call.name) === call && this.#calls.delete(call.name)) this.#callBytes -= bytes
        if (ending instanceof Error) reject(ending)
        else resolve(ending)
        this.#startQueued()
      }
      const name = bytesToHex(digest)
      const call: Call = {
        entry,
        digest,
        name,
        renew,
        aliases: [],
        exposed: false,
        agreed: undefined,
        settle,
        votes: new Map(),
        owed: new Map(),
        relays: [],
        sent: false,
        sentMs: 0,
        timer: undefined
      }
      const unwatch = onAbort(signal, () => settle(toError(signal?.reason)))
      this.#queued.add(call)
      this.#queuedBytes += bytes
      this.#startQueued()
    })
  }

  /** Those that are queued come first, so that ending all of them starts none. */
  get #all(): Call[] {
    return [...this.#queued, ...this.#calls.values()]
  }

  #startQueued(): void {
    for (const call of this.#queued) {
      const bytes = call.entry.length + CALL_BYTES
      if (this.#calls.size === MAX_CALLS || this.#callBytes + bytes > MAX_CALL_BYTES) return
      // Two calls with one id and one command make the same entry.
      if (this.#calls.has(call.name)) continue
      this.#queued.delete(call)
      this.#queuedBytes -= bytes
      this.#calls.set(call.name, call)
      this.#callBytes += bytes
      for (const line of this.#lines) line.wake()
      this.#attempt(call)
    }
  }

  #attempt(call: Call): void {
    call.timer = undefined
    const open = this.#lines.filter((line) => line.open)
    const relay = open.length < this.#roster.witnesses ? undefined : this.#nextRelay(call, open)
    if (relay === undefined) return
    if (call.exposed) this.#renew(call)
    const quickestMs = Math.min(...open.map(({ latencyMs }) => latencyMs || Infinity))
    const waitMs = patienceMs(this.#roster.deltaMs, quickestMs === Infinity ? 0 : quickestMs, call.relays.length)
    for (const line of open) if (line !== relay) this.#request(call, line, { kind: 'expect', digest: call.digest })
    const send = (): void => {
      this.#request(call, relay, { kind: 'relay', entry: call.entry })
      call.sentMs = performance.now()
      call.timer = setTimeout(() => {
        if (call.agreed !== undefined) return call.settle({ at: 0, outcome: call.agreed })
        const split = this.#splitIn(call)
        if (split !== undefined) return call.settle(split)
        relay.latencyMs = Math.max(relay.latencyMs, 2 * waitMs)
        // Lines to members that have vanished can look open for long.
        this.#lookout.search(this.#inDoubt)
        this.#attempt(call)
      }, waitMs)
    }
    call.sent = true
    // A member that hears of an entry only after applying it cannot answer. If that may be the trouble, they get a start.
    if (call.relays.push(relay) > this.#roster.witnesses) call.timer = setTimeout(send, waitMs / 4)
    else send()
  }

  /** Answers to its earlier entries still count, since the cluster may just be slow. */
  #renew(call: Call): void {
    if (call.renew === undefined) return
    call.entry = call.renew()
    call.digest = sha256(call.entry)
    call.exposed = false
    const alias = bytesToHex(call.digest)
    call.aliases.push(alias)
    this.#aliases.set(alias, call)
  }

  /** Of those that have relayed this call least often, the quickest. One that was never tried counts as quick. */
  #nextRelay({ relays }: Call, open: Line[]): Line | undefined {
    const turn = this.#turn++
    if (relays.length === 0 && turn % EXPLORE_CALLS === 0) return open[(turn / EXPLORE_CALLS) % open.length]
    const uses = (line: Line): number => relays.filter((each) => each === line).length
    const rotated = [...open.slice(turn % open.length), ...open.slice(0, turn % open.length)]
    return rotated.reduce((best, line) =>
      (uses(line) - uses(best) || line.latencyMs - best.latencyMs) < 0 ? line : best
    )
  }

  #request({ owed }: Call, line: Line, message: Message): void {
    if (line.send(message)) owed.set(line, (owed.get(line) ?? 0) + 1)
  }

  #onChange(line: Line): void {
    if (line.open) {
      for (const call of this.#calls.values()) {
        if (call.timer === undefined) this.#attempt(call)
        else this.#request(call, line, { kind: 'expect', digest: call.digest })
      }
      return
    }
    this.#search()
    // The members that such a one speaks of may serve this client.
    const refusing = this.#lines.filter((each) => each.refused && !this.#isAhead(each))
    if (!this.#tooMany(refusing)) return
    const cause = this.#explain(refusing)
    for (const call of this.#all) call.settle(call.sent ? unknownOutcome(cause) : cause)
  }

  #isAhead({ heard }: Line): boolean {
    return heard.committee > this.#roster.number && performance.now() - heard.atMs < RUMOUR_MS
  }

  /** Of t + 1 open lines one is a correct member's, which would tell of a change. */
  readonly #inDoubt = (): boolean =>
    this.#lines.some((line) => this.#isAhead(line)) ||
    (this.#calls.size > 0 && this.#tooMany(this.#lines.filter(({ open }) => !open)))

  #search(): void {
    if (this.#inDoubt()) this.#lookout.search(this.#inDoubt)
  }

  #onCommittee(): void {
    const { members, maxValueBytes } = this.#roster
    const before = new Map(this.#lines.map((line) => [line.member.peerId, line]))
    this.#lines = members.map((member) =>
      Object.assign(before.get(member.peerId) ?? new Line(member, this.#owner), { member })
    )
    for (const line of before.values()) if (!this.#lines.includes(line)) line.close()
    for (const call of this.#calls.values()) {
      clearTimeout(call.timer)
      call.timer = undefined
      call.votes.clear()
      call.owed.clear()
      call.relays.length = 0
      call.exposed = call.sent
    }
    for (const call of this.#all) {
      const tooLarge = misfit(call.entry, maxValueBytes)
      if (tooLarge !== undefined)
        call.settle(call.sent && call.renew === undefined ? unknownOutcome(tooLarge) : tooLarge)
    }
    if (this.#calls.size > 0) for (const line of this.#lines) line.wake()
    for (const call of this.#calls.values()) if (call.timer === undefined) this.#attempt(call)
  }

  #onAnswer(line: Line, { digest, at, outcome }: Extract<Message, { kind: 'answer' }>): void {
    const name = bytesToHex(digest)
    const call = this.#calls.get(name) ?? this.#aliases.get(name)
    const owed = call?.owed.get(line) ?? 0
    if (call === undefined || owed === 0) return
    call.owed.set(line, owed - 1)
    call.exposed ||= name === (call.aliases.at(-1) ?? call.name)
    // A refusal has the height of whichever copy was refused, and no caller is told that.
    const ran = outcome.kind === 'returned' || outcome.kind === 'threw'
    const vote = `${outcome.kind} ${ran ? outcome.height : ''} ${bytesToHex(sha256(outcome.payload))}`
    const votes = call.votes.get(at) ?? new Map<string, Set<Line>>()
    const voters = (votes.get(vote) ?? new Set<Line>()).add(line)
    call.votes.set(at, votes.set(vote, voters))
    if (voters.size < this.#roster.witnesses) {
      if (call.renew !== undefined || call.votes.size === 1) return
      const alike = new Set([...call.votes.values()].flatMap((answers) => [...(answers.get(vote) ?? [])]))
      if (alike.size >= this.#roster.witnesses) call.agreed = outcome
      return
    }
    const [relay, ...others] = call.relays
    if (relay !== undefined && others.length === 0) {
      const ms = performance.now() - call.sentMs
      relay.latencyMs = relay.latencyMs === 0 ? ms : (relay.latencyMs + ms) / 2
    }
    call.settle({ at, outcome })
  }

  /** Whichever answer is the right one, more than t members gave another, and so a correct member did. */
  #splitIn({ votes }: Call): Error | undefined {
    for (const [at, answers] of votes) {
      const camps = [...answers.values()]
      const heard = new Set(camps.flatMap((camp) => [...camp]))
      if (camps.some((camp) => heard.size - camp.size < this.#roster.witnesses)) continue
      return new NotDeterministicError(
        `${heard.size} members ran this call at height ${at}, and too few got the same result. The machine is not deterministic. ${SUSPECTS}`
      )
    }
    return undefined
  }

  #tooMany(lost: Line[]): boolean {
    return this.#lines.length - lost.length < this.#roster.witnesses
  }

  #causes(lost: Line[]): string {
    const why = ({ failure }: Line): string => failure?.message.replace(/\.$/, '') ?? 'It has not answered yet'
    return lost
      .slice(0, MAX_CAUSES)
      .map((line) => `Member ${this.#lines.indexOf(line)}: ${why(line)}.`)
      .join(' ')
  }

  #explain(lost: Line[]): Error {
    const misnamed = lost.filter(({ failure }) => failure instanceof MachineMismatchError)
    const Named = misnamed.length >= this.#roster.witnesses ? MachineMismatchError : NotServedError
    return new Named(`A client needs answers from ${this.#roster.witnesses} of the members. ${this.#causes(lost)}`)
  }
}
