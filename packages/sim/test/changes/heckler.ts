// Speaks for every faulty host of a run, member or not, for as long as anything is left to do. It answers what it hears.
import { decodeMessage, encodeMessage, type Message } from '@dare-consensus/core'
import { join } from '@dare-consensus/core/internal'
import type { Watch } from '../../src/changes/checks/watch.js'
import type { Cluster } from '../../src/changes/cluster.js'
import type { Host } from '../../src/changes/host.js'
import { Random } from '../../src/random.js'

const HABITS = [
  // It claims each height first, and then trickles it, denies it or starts afresh.
  'hoards',
  // Its votes reach one host alone, so that the others learn late of a switch.
  'whispers',
  // It deals nothing, so that every correct dealer is needed.
  'sulks',
  // It keeps the log busy, and withdraws its approvals.
  'hurries',
  // It repeats true messages of any committee to anyone.
  'echoes',
  // It also changes their numbers, which may prove it faulty.
  'garbles'
] as const

const FAR = 2 ** 40
const VOTES = new Set(['prepare-share', 'commit-vote', 'value-vote', 'decide', 'certified', 'charter-share', 'attest'])
const NUMBERS = ['height', 'committee', 'member', 'transfer', 'view', 'adoption', 'checkpoint', 'piece', 'after']

export class Heckler {
  said = 0
  readonly #cluster: Cluster
  readonly #watch: Watch
  readonly #random: Random
  readonly #habits: Set<(typeof HABITS)[number]>
  /** By kind, so that rare ones are repeated as often as any. */
  readonly #heard = new Map<string, Message[]>()
  readonly #recruits = new WeakSet<object>()
  /** Since the last tick. Each HELLO brings many requests, so to answer each with another would never let time pass. */
  readonly #greeted = new Set<Host>()
  #stopped = false

  constructor(cluster: Cluster, watch: Watch, seed: number) {
    this.#cluster = cluster
    this.#watch = watch
    this.#random = new Random(~seed)
    this.#habits = new Set(this.#random.sample(HABITS, this.#random.between(2, 5)))
    cluster.on.effect.push((from, effect) => {
      if (effect.type !== 'send' || this.#stopped) return
      for (const host of this.#faulty) {
        if (host === from || effect.to.includes(host.peerId)) this.#hear(host, from, effect.message)
      }
    })
    watch.annals.onDecided.push(({ height, certificate }) => {
      if (this.#stopped || !this.#habits.has('hoards')) return
      for (const host of this.#faulty) this.#say(host, cluster.nodes, { kind: 'status', height, certificate })
    })
    cluster.after(0, () => this.#tick())
  }

  stop(): void {
    this.#stopped = true
  }

  get #faulty(): Host[] {
    return this.#cluster.nodes.filter(({ correct, replica }) => !correct && replica !== undefined)
  }

  #say(host: Host, to: readonly Host[], message: Message): void {
    let received
    try {
      received = decodeMessage(join(encodeMessage(message)))
    } catch {
      return
    }
    this.said++
    const peerIds = to.filter(({ correct }) => correct).map(({ peerId }) => peerId)
    this.#cluster.network.send(host, peerIds, received)
  }

  #hear(host: Host, from: Host, message: Message): void {
    const { kind, height } = message
    const heard = this.#heard.get(kind) ?? []
    this.#heard.set(kind, heard)
    heard.push(message)
    if (!this.#habits.has('hoards') || from === host) return
    if (kind === 'keep') this.#repeat(host, [from], 'checkpoint', { kept: true })
    if (kind !== 'fetch' && kind !== 'want-chunk') return
    const answer = this.#random.pick(['absent', 'hello', 'trickle', 'trickle'] as const)
    if (answer === 'hello' && !this.#greeted.has(from)) {
      this.#greeted.add(from)
      this.#say(host, [from], { kind: answer, height: 0 })
    }
    if (answer === 'absent' && kind === 'fetch') this.#say(host, [from], { kind: answer, height })
  }

  #repeat(host: Host, to: readonly Host[], kind: string, changes: object = {}): void {
    const heard = this.#heard.get(kind)
    if (heard === undefined) return
    const message = this.#random.pick(this.#random.chance(0.5) ? heard : heard.slice(-3))
    this.#say(host, to, { ...message, ...changes })
  }

  #recruit(host: Host): void {
    const { conduct } = host
    if (conduct === undefined || this.#recruits.has(conduct)) return
    this.#recruits.add(conduct)
    const send = conduct.send.bind(conduct)
    conduct.send = (to, message) => {
      const plays = (habit: (typeof HABITS)[number]) => !this.#stopped && this.#habits.has(habit)
      if (plays('hoards') && ['value', 'chunk', 'absent', 'no-chunk'].includes(message.kind)) return
      if (plays('sulks') && message.kind === 'dealing') return
      send(plays('whispers') && VOTES.has(message.kind) ? to.slice(-1) : to, message)
    }
  }

  #tick(): void {
    if (this.#stopped) return
    const cluster = this.#cluster
    this.#greeted.clear()
    for (const host of this.#faulty) {
      this.#recruit(host)
      this.#act(host)
    }
    cluster.after(cluster.parameters.deltaMs, () => this.#tick())
  }

  #act(host: Host): void {
    const random = this.#random
    const { nodes } = this.#cluster
    const { annals, calls } = this.#watch
    const { committee, parameters } = host.seat
    const some = () => nodes.filter(() => random.chance(0.5))
    if (this.#habits.has('hoards')) {
      for (const each of nodes) if (each.correct) each.handle({ type: 'progress', from: host.peerId })
      this.#say(host, some(), { kind: 'keep', height: 0, checkpoint: 0, after: 0 })
      this.#say(host, some(), { kind: 'await', height: random.pick([1, FAR]) })
      if (random.chance(0.3)) this.#say(host, some(), { kind: 'hello', height: 0 })
    }
    if (this.#habits.has('hurries') && random.chance(0.3)) {
      const member = Math.max(host.replica?.membership.member ?? 0, 0)
      this.#say(host, some(), { kind: 'waiting', height: annals.height + parameters.window, member })
      const plans = [...annals.model.adoptions.values(), { ...committee, committee: committee.number }]
      if (random.chance(0.2)) calls.approve(host, random.pick(plans))
    }
    for (let count = 0; count < 4 && this.#heard.size > 0; count++) {
      const kind = random.pick([...this.#heard.keys()])
      if (this.#habits.has('echoes')) this.#repeat(host, some(), kind)
      if (!this.#habits.has('garbles')) continue
      const edge = annals.model.next?.fromHeight ?? annals.model.current.fromHeight
      const number = random.pick([0, 1, 2, 3, 6, 64, 300, FAR, edge - 1, edge, annals.height + random.between(1, 5)])
      const sample = this.#heard.get(kind)?.[0] ?? {}
      const field = random.pick(NUMBERS.filter((each) => each in sample || each === 'committee'))
      this.#repeat(host, some(), kind, { [field]: number })
    }
  }
}
