// Members prune, and one victim falls behind them: it is down, is cut off, or loses its store. It must come back while
// the log stays busy, and while t members attack checkpoints and catch-up from first to last.
import { CHECKPOINT_HEIGHTS, recoveryRecords } from '@dare-consensus/core'
import { join } from '@dare-consensus/core/internal'
import { Agent } from '../adversaries/agent.js'
import { CERTIFICATE_TACTICS, CHUNK_TACTICS, hoard, LOG_TACTICS, old } from '../adversaries/checkpoints.js'
import { combine, OTHER_TACTICS, SERVING_TACTICS } from '../adversaries/tactics.js'
import { chunksOf, periodOf, type Shape, stateAt } from '../checkpoints/states.js'
import { Tenant } from '../checkpoints/tenant.js'
import { checkCheckpoints, checkRest, leaseDeltas, returnDeltas } from '../checks/checkpoints.js'
import type { Ledger } from '../checks/ledger.js'
import { runUntil } from '../checks/termination.js'
import type { Node } from '../engine/node.js'
import type { Packet, World } from '../engine/world.js'
import { Violation } from '../errors.js'
import { type Scenario, steadyLoad } from './scenario.js'
import { Weather } from './weather.js'

/** The victim stays away for no longer, since a faulty member may be holding the log up or its pruning back. */
const LONGEST_ABSENCE_DELTAS = 400

class Trial {
  /** Until the victim is back for the last time. */
  busy = true

  readonly #world: World
  readonly #shape: Shape
  readonly #tenants: Tenant[]
  readonly #victim: Tenant
  readonly #agents: Agent[]
  readonly #chunkDeltas: number
  /** What the victim has sent and been sent while it is cut off. */
  #cut: Map<string, Packet> | undefined
  /** When a correct member last started. */
  #bootedMs = 0
  #away = false
  #nonce = 0

  constructor(world: World) {
    const { random, nodes, parameters, on } = world
    this.#world = world
    const chunks = random.pick([0, 1, 2, 5, 12, 12, 24])
    this.#shape = {
      application: chunks > 0 ? 'sim' : undefined,
      chunks,
      stride: chunks > 0 ? random.pick([1, 1, 1, 2]) : 1
    }
    this.#chunkDeltas = random.pick([0, 1, 3, 10, 20])
    const faulty = random.sample(nodes, parameters.faulty)
    const victim = random.pick(nodes.filter((node) => !faulty.includes(node)))
    const coalition = { members: faulty.map(({ member }) => member), side: () => false }
    this.#agents = faulty.map((node) => new Agent(world, node, coalition))
    this.#tenants = nodes.map((node) => {
      const keeps = node !== victim && random.chance(faulty.includes(node) ? 0.5 : 0.03)
      const retainHeights = keeps ? Infinity : random.pick([1, 1, 10, 70])
      return new Tenant(world, node, this.#shape, { retainHeights, durable: random.chance(0.5) })
    })
    this.#victim = random.pick(this.#tenants.filter(({ node }) => node === victim))
    checkCheckpoints(world, this.#shape, this.#tenants)
    this.#layLinks()
    on.boot.push(() => (this.#bootedMs = world.nowMs))
    on.crash.push((node) => {
      if (!node.correct || (node === victim && this.#away)) return
      const { life } = node
      world.after(random.fraction() * 3 * parameters.deltaMs, () => {
        if (node.life === life && !(node === victim && this.#away)) node.boot()
      })
    })
  }

  play(ledger: Ledger): void {
    const world = this.#world
    const { random } = world
    for (const agent of this.#agents) this.#corrupt(agent, ledger)
    this.#planCrashes()
    for (const node of world.nodes) node.boot({ connect: false })
    for (let round = 0, rounds = random.pick([1, 1, 2]); round < rounds; round++) {
      const backup = new Map(random.chance(0.5) ? this.#victim.node.disk : [])
      this.#wait(ledger, random.between(1, 80))
      this.#absence(ledger, backup)
      if (round === 0) for (const agent of this.#agents) if (random.chance(0.5)) hoard(agent)
      this.#return(ledger)
    }
    this.busy = false
    this.#awaitPruning()
  }

  end(ledger: Ledger): void {
    checkRest(ledger, this.#shape, this.#tenants)
  }

  #layLinks(): void {
    const world = this.#world
    const { random, conditions, network, parameters } = world
    if (random.chance(0.25)) new Weather(world, false)
    else {
      const delayMs = random.pick([1 / 50, 1 / 20, 1 / 5]) * parameters.deltaMs
      conditions.route = (packet) => network.deliver(packet, world.nowMs + (0.5 + random.fraction() / 2) * delayMs)
      conditions.jobMs = () => (random.fraction() * delayMs) / 4
    }
    const { route } = conditions
    conditions.route = (packet) => {
      const { from, to, message } = packet
      if (this.#cut !== undefined && [from, to].includes(this.#victim.node)) {
        return void this.#cut.set(`${from.member} ${to.member}`, packet)
      }
      if (message.kind !== 'chunk' || !from.correct) return route(packet)
      const { life } = to
      world.after(this.#chunkDeltas * parameters.deltaMs, () => to.life === life && route(packet))
    }
  }

  #corrupt(agent: Agent, ledger: Ledger): void {
    const { random, cryptography } = this.#world
    const piecesAt = (height: number): Uint8Array[] => {
      const chunks = chunksOf(stateAt(ledger, height), this.#shape)
      return [join(chunks.map((chunk) => cryptography.hash(chunk))), ...chunks]
    }
    const serving = random.chance(0.4) ? LOG_TACTICS : SERVING_TACTICS
    agent.node.behaviour = combine(agent, this.#victim.node.member, [
      random.pick(Object.values(CHUNK_TACTICS)),
      ...Object.values(CERTIFICATE_TACTICS).filter(() => random.chance(0.25)),
      random.pick(Object.values(serving)),
      ...[OTHER_TACTICS.boast, old(piecesAt)].filter(() => random.chance(0.6))
    ])
  }

  /** Correct members crash in the middle of taking, certifying, serving, skipping and fetching. */
  #planCrashes(): void {
    const { random, on } = this.#world
    let left = random.pick([0, 1, 2, 4])
    const strike = (node: Node, chance: number): void => {
      if (node.correct && this.busy && random.chance(chance) && left-- > 0) node.fuse = random.between(0, 12)
    }
    on.input.push((node, input) => {
      if (input.type === 'take' || input.type === 'restore') strike(node, 0.04)
      if (input.type !== 'message') return
      const { kind } = input.message
      if (kind === 'chunk' || kind === 'absent') strike(node, 0.1)
      if (kind === 'attest' || kind === 'want-chunk') strike(node, 0.01)
    })
    on.effect.push((node, { type }) => type === 'skip' && strike(node, 0.2))
  }

  #wait(ledger: Ledger, heights: number): void {
    const height = ledger.height + heights
    runUntil(this.#world, ledger, `height ${height}`, () => ledger.height >= height)
  }

  /** It lasts until the others have pruned what the victim needs next, and then a little longer. */
  #absence(ledger: Ledger, backup: Map<string, Uint8Array>): void {
    const world = this.#world
    const { random, parameters, on, network } = world
    const { node } = this.#victim
    const kind = node.replica === undefined ? 'crash' : random.pick(['crash', 'cut', 'loss'])
    this.#away = kind !== 'cut'
    if (kind === 'cut') this.#cut = new Map()
    else node.crash()
    const needed = ledger.height + parameters.window + 1
    const others = this.#tenants.filter((each) => each !== this.#victim && each.node.correct && each.prunes)
    const longest = needed + 2 * periodOf(this.#shape) + CHECKPOINT_HEIGHTS
    const untilMs = world.nowMs + LONGEST_ABSENCE_DELTAS * parameters.deltaMs
    world.run(untilMs, () => ledger.height > longest || others.every(({ first }) => first > needed))
    const height = ledger.height + random.between(0, CHECKPOINT_HEIGHTS)
    world.run(untilMs, () => ledger.height >= height)

    if (kind === 'loss') {
      node.disk.clear()
      for (const [key, record] of [...backup, ...recoveryRecords(++this.#nonce)]) node.disk.set(key, record)
      for (const listener of on.loss) listener(node)
    }
    for (const packet of this.#cut?.values() ?? []) network.lose(packet, world.nowMs)
    this.#cut = undefined
    this.#away = false
    this.#bootedMs = world.nowMs
    if (kind !== 'cut') node.boot()
  }

  /** A crash of a correct member ends its leases or pauses the fetch, so the time counts from the last start. */
  #return(ledger: Ledger): void {
    const world = this.#world
    const { parameters } = world
    const victim = this.#victim
    const { node } = victim
    const bound = returnDeltas(parameters, this.#shape, this.#chunkDeltas)
    const dueMs = (): number => Math.max(this.#bootedMs, world.gstMs) + bound * parameters.deltaMs
    const level = (): boolean =>
      victim.height + 2 * parameters.window >= ledger.height && node.replica !== undefined && !node.recovering
    for (let untilMs = 0; untilMs < dueMs() && !level();) world.run((untilMs = dueMs()), level)
    if (level()) return
    const heights = `has applied ${victim.height} and delivered ${node.replica?.delivered} of ${ledger.height} heights`
    throw new Violation('promptness', `Member ${node.member} ${heights}, ${bound}δ after it came back`)
  }

  /** The faulty members are still running, and some still ask for everything to be kept. */
  #awaitPruning(): void {
    const world = this.#world
    const bound = leaseDeltas(this.#shape)
    const held = new Map(world.correct.map((node) => [node, node.replica?.checkpoints.held?.height ?? 0]))
    const heldBack = (): Node | undefined =>
      world.correct.find((node) => (node.replica?.checkpoints.prunable ?? Infinity) < (held.get(node) ?? 0))
    world.run(world.nowMs + bound * world.parameters.deltaMs, () => heldBack() === undefined)
    const node = heldBack()
    if (node !== undefined) throw new Violation('checkpoints', `Member ${node.member} could not prune for ${bound}δ`)
  }
}

export const checkpoints: Scenario = (run, dice) => ({
  settings: { window: dice.pick([1, 2, 4, 8, 8, 8]) },
  stage(world) {
    const { random, parameters } = world
    const trial = new Trial(world)
    const thinkMs = random.pick([1, 2, 4]) * parameters.members * parameters.deltaMs
    return {
      load: { ...steadyLoad(run, world), thinkMs: () => random.fraction() * thinkMs, busy: () => trial.busy },
      ideal: false,
      begin: (ledger) => trial.play(ledger),
      end: (ledger) => trial.end(ledger)
    }
  }
})
