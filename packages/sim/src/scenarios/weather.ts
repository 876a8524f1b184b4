// The network and the clocks under partial synchrony.
//
// Time before GST is cut into spells, each with its own mix of troubles. A run also has a grudge against a few kinds of
// message, which finds far more than even-handed noise: a hidden DECIDE or CONFIRM is how most bugs in consensus show.
// Some runs have the grudge and no noise at all, since only a cluster that gets through its views can use a lock wrongly.
import type { MessageKind, Parameters } from '@dare-consensus/core'
import type { Copy, LinkConditions, Party } from '../engine/medium.js'
import type { Node } from '../engine/node.js'
import { MESSAGE_KINDS } from '../engine/traffic.js'
import type { Random } from '../random.js'

/** What the weather needs of a world. */
interface Sky<Each extends Party> {
  readonly parameters: Parameters
  readonly random: Random
  readonly nodes: readonly Each[]
  readonly stark: boolean
  readonly nowMs: number
  gstMs: number
  readonly conditions: LinkConditions<Each> & {
    timerMs: (node: Each, afterMs: number) => number
    jobMs: (node: Each, job: never) => number
  }
  readonly network: Record<'deliver' | 'lose', (packet: Copy<Each>, atMs: number) => void>
  kind(kind: MessageKind): MessageKind
}

interface Spell {
  endMs: number
  /** A fault line through the members. It cuts the correct ones apart only in a partition. */
  sides: boolean[]
  partition: boolean
  /** The longest ordinary delay. */
  delayMs: number
  loss: number
  repetition: number
}

const GST_DELTAS = [0, 10, 40, 100, 100, 200]
const LOPSIDED: MessageKind[] = [
  'admit',
  'prepare-value',
  'prepare-share',
  'prepare-share',
  'dispersal',
  'confirm',
  'prepare',
  'precommit',
  'commit'
]

const GRUDGES: MessageKind[][] = [
  [],
  [],
  ['decide', 'status'],
  ['confirm'],
  ['decide', 'status', 'confirm'],
  ['decide', 'status', 'confirm'],
  ['commit'],
  ['precommit'],
  ['dispersal'],
  ['prepare-share'],
  ['commit-vote', 'decide', 'status'],
  ['piece']
]

/** These keep one member's decision from the others. */
const SECRETS: MessageKind[] = ['decide', 'status']

/** What DARE-Stark still needs once a header is decided. */
export const AFTER_DECISION: MessageKind[] = ['shard', 'value-vote', 'certified']

export class Weather<Each extends Party = Node> {
  readonly #world: Sky<Each>
  readonly #ideal: boolean
  readonly #grudge: Set<MessageKind>
  readonly #grudgeRate: number
  readonly #calm: boolean
  /** Kinds of message that reach only one side of the fault line. */
  readonly #lopsided: Set<MessageKind>
  /** How fast each member's clock runs before GST. */
  readonly #rates: number[]
  #spell: Spell

  /** Picks GST. @param ideal whether nothing is lost, and local work takes no time */
  constructor(world: Sky<Each>, ideal: boolean) {
    const { random, conditions, parameters } = world
    this.#world = world
    this.#ideal = ideal
    const calm = random.chance(0.35)
    this.#calm = calm
    world.gstMs =
      (calm ? 30 + 70 * random.fraction() : random.pick(GST_DELTAS) * random.fraction()) * parameters.deltaMs
    const grudge = calm
      ? SECRETS
      : [...random.pick(GRUDGES), ...random.sample(MESSAGE_KINDS, random.pick([0, 0, 1, 2]))]
    this.#grudge = this.#adapt(grudge)
    this.#grudgeRate = calm ? 1 : random.pick([0.5, 0.9, 1, 1])
    this.#lopsided = this.#adapt(random.sample(LOPSIDED, random.pick([0, 0, 1, 2])))
    const drift = calm ? 1 : random.pick([1, 1, 1.5, 8])
    this.#rates = world.nodes.map(() => drift ** (2 * random.fraction() - 1))
    this.#spell = this.#nextSpell()
    conditions.route = (packet) => this.#route(packet)
    conditions.timerMs = (node, afterMs) => this.#timerMs(node, afterMs)
    if (ideal) return
    const notices = random.chance(0.6)
    conditions.noticeMs = () => (notices ? random.fraction() * parameters.deltaMs : Infinity)
    conditions.jobMs = () =>
      random.fraction() ** 4 * (world.nowMs < world.gstMs && !calm ? 3 : 0.1) * parameters.deltaMs
  }

  side(member: number): boolean {
    return this.#current().sides[member] ?? false
  }

  #adapt(kinds: MessageKind[]): Set<MessageKind> {
    const world = this.#world
    const more = world.stark ? world.random.sample(AFTER_DECISION, world.random.pick([0, 0, 0, 1, 2])) : []
    return new Set([...kinds.map((kind) => world.kind(kind)), ...more])
  }

  #current(): Spell {
    if (this.#world.nowMs >= this.#spell.endMs) this.#spell = this.#nextSpell()
    return this.#spell
  }

  #nextSpell(): Spell {
    const { random, parameters, nowMs, nodes } = this.#world
    const lossy = !this.#ideal && !this.#calm
    return {
      endMs: nowMs + random.between(2, 40) * parameters.deltaMs,
      sides: nodes.map(() => random.chance(0.5)),
      partition: !this.#calm && random.chance(0.3),
      delayMs: random.pick(this.#calm ? [0.5, 1] : [0.2, 0.5, 1, 1, 3, 12]) * parameters.deltaMs,
      loss: lossy ? random.pick([0, 0, 0.02, 0.3]) : 0,
      repetition: lossy ? random.pick([0, 0, 0.2]) : 0
    }
  }

  #route(packet: Copy<Each>): void {
    const { random, network, nowMs, gstMs, parameters } = this.#world
    const { deltaMs } = parameters
    if (nowMs >= gstMs) {
      // δ must cover the receiver's work too, where that takes time.
      const share = this.#ideal ? Math.min(1.5 * random.fraction(), 1) : 0.7 * random.fraction()
      return network.deliver(packet, nowMs + share * deltaMs)
    }
    const spell = this.#current()
    const { from, to, message } = packet
    const arrival = (earliestMs: number): number =>
      Math.min(earliestMs + random.fraction() * spell.delayMs, gstMs + random.fraction() * deltaMs)
    const cut = spell.partition && from.correct && to.correct && spell.sides[from.member] !== spell.sides[to.member]
    if (cut && spell.loss > 0) return network.lose(packet, arrival(spell.endMs))
    if (random.chance(spell.loss)) return network.lose(packet, arrival(nowMs + random.between(0, 6) * deltaMs))
    const begrudged = from.correct && this.#grudge.has(message.kind) && random.chance(this.#grudgeRate)
    const held = cut || (this.#lopsided.has(message.kind) && spell.sides[to.member] === true)
    network.deliver(packet, arrival(begrudged ? gstMs : held ? spell.endMs : nowMs))
    if (random.chance(spell.repetition)) network.deliver(packet, arrival(nowMs + random.between(0, 30) * deltaMs))
  }

  #timerMs({ member }: Each, afterMs: number): number {
    const { nowMs, gstMs } = this.#world
    if (nowMs >= gstMs) return afterMs
    const rate = this.#rates[member] ?? 1
    const untilGstMs = gstMs - nowMs
    return afterMs <= untilGstMs * rate ? afterMs / rate : untilGstMs + afterMs - untilGstMs * rate
  }
}
