// Four real members of a built 0.1.0, with real links, keys, proofs and stores. Only two things are taken out of their
// hands, so that they can be stopped at an exact step: which messages arrive, and when their timers fire.
import { createHash } from 'node:crypto'
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { factsOf, type Records } from './facts.js'
import { OBSERVER, storeName } from './fixture.js'
import { createHost } from './host.js'

/** A message on its way, with its own fields spread out. */
export type Sent = { from: number; to: number; kind: string; height: number; [field: string]: unknown }

const MAX_TICKS = 100
let current: Stage

export async function loadRelease(root: string) {
  const load = (path: string) => import(pathToFileURL(join(root, 'packages', path)).href)
  const { Network } = await load('service/dist/member/network.js')
  const { Jobs } = await load('service/dist/member/jobs.js')
  const [network, jobs] = [Network.prototype, Jobs.prototype]
  const { start, send } = network
  const { setTimer, cancel, stop } = jobs
  const members = new WeakMap<object, number>()

  network.start = function () {
    members.set(this, current.starting)
    return start.call(this)
  }
  network.send = function (effect) {
    for (const to of effect.to) {
      const pass = (message) => send.call(this, { ...effect, to: [to], message })
      current.route(members.get(this) ?? current.starting, to, effect.message, pass)
    }
  }
  jobs.setTimer = function (id: number, afterMs: number) {
    current.timers.push({ owner: this, id, atMs: current.nowMs + afterMs, fire: () => setTimer.call(this, id, 0) })
  }
  jobs.cancel = function (id: number) {
    current.timers = current.timers.filter((timer) => timer.owner !== this || timer.id !== id)
    cancel.call(this, id)
  }
  jobs.stop = function () {
    current.timers = current.timers.filter(({ owner }) => owner !== this)
    return stop.call(this)
  }
  return { ...(await load('service/dist/index.js')), proofs: await load('stark/dist/index.js') }
}

export class Stage {
  starting = 0
  nowMs = 0
  timers: { owner: object; id: number; atMs: number; fire(): void }[] = []
  /** Says which messages are lost. */
  loses: (sent: Sent) => boolean = () => false
  /** Plays a faulty member: gives the fields to change in a message. */
  alters: (sent: Sent) => object | undefined = () => undefined
  provesForEver = false
  lost: { sent: Sent; pass(): void }[] = []
  /** The certificate of each value that some node has delivered, by height. */
  readonly log = new Map<number, object>()
  /** The values whose callers were still waiting. */
  readonly inFlight: { proposer: number; sha256: string }[] = []

  readonly #hosts = new Map()
  readonly #records = new Map<number, Records>()
  #events = 0
  #working = 0

  constructor(
    readonly release,
    readonly setup: { cluster; shares; identities: string[]; firstPort: number; folder: string }
  ) {
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- the patched classes serve one stage at a time
    current = this
  }

  get facts() {
    return [...this.#records].sort(([a], [b]) => a - b).map(([, records]) => factsOf(records))
  }

  async start(nodes: number[], init = {}) {
    const { cluster, shares, identities, firstPort } = this.setup
    for (const node of nodes) {
      const role = node === OBSERVER ? { pollMs: 100 } : { share: shares[node], observers: {}, ...this.#validity() }
      const service = this.release.dare({ cluster, store: this.#store(node), ...role, ...init })
      const host = await createHost(identities[node], firstPort + node, service)
      host.services.consensus.addEventListener('decision', ({ detail }) => this.log.set(detail.height, detail))
      this.#hosts.set(node, host)
      this.starting = node
      await host.start()
    }
    const members = [...this.#hosts].filter(([node]) => node !== OBSERVER).map(([, host]) => host.services.consensus)
    while (members.some((member) => member.status().connected < members.length)) await setTimeout(50)
    await this.#quiet()
  }

  async stop(nodes = [...this.#hosts.keys()]) {
    for (const node of nodes) {
      await this.#hosts.get(node).stop()
      this.#hosts.delete(node)
    }
  }

  async replaceStore(member: number) {
    await this.stop([member])
    rmSync(join(this.setup.folder, storeName(member)), { recursive: true })
    this.#records.delete(member)
    await this.release.beginRecovery(this.setup.cluster, this.#store(member))
  }

  /** Proposes a value, and waits until all is quiet. */
  async offer(proposer: number, text: string) {
    const proposal = { proposer, sha256: createHash('sha256').update(text).digest('hex') }
    this.inFlight.push(proposal)
    const proposing = this.#hosts.get(proposer).services.consensus.propose(Buffer.from(text))
    proposing.then(
      () => this.inFlight.splice(this.inFlight.indexOf(proposal), 1),
      (error) => error.name === 'StoppedError' || Promise.reject(error)
    )
    await this.#quiet()
  }

  async decide(proposer: number, text: string) {
    await this.offer(proposer, text)
    await this.until(() => this.inFlight.length === 0)
  }

  /** Fires the timers in their order, and each only when nothing else is left to happen. */
  async until(reached: () => boolean) {
    for (let ticks = 0; ticks < MAX_TICKS; ticks++) {
      await this.#quiet()
      if (reached()) return
      if (this.timers.length === 0) break
      this.nowMs = Math.min(...this.timers.map(({ atMs }) => atMs))
      const due = this.timers.filter(({ atMs }) => atMs === this.nowMs)
      this.timers = this.timers.filter((timer) => !due.includes(timer))
      for (const timer of due) timer.fire()
    }
    throw new Error(`The stores went another way:\n${this.facts.join('\n')}`)
  }

  /** Lets lost messages arrive after all. */
  async find(wanted: (sent: Sent) => boolean) {
    const found = this.lost.filter(({ sent }) => wanted(sent))
    this.lost = this.lost.filter((each) => !found.includes(each))
    for (const { pass } of found) pass()
    await this.#quiet()
  }

  route(from: number, to: number, message, pass: (message) => void) {
    const sent = { ...message, from, to }
    this.#events++
    if (this.loses(sent)) this.lost.push({ sent, pass: () => pass(message) })
    else pass({ ...message, ...this.alters(sent) })
  }

  async #quiet() {
    for (let calm = 0; calm < 8;) {
      const before = this.#events
      await setTimeout(25)
      calm = this.#working === 0 && this.#events === before ? calm + 1 : 0
    }
  }

  async #track<T>(work: Promise<T>) {
    this.#working++
    try {
      return await work
    } finally {
      this.#working--
      this.#events++
    }
  }

  /** The release's own store, with a copy of its records kept at hand. */
  #store(node: number) {
    const store = this.release.levelStore(join(this.setup.folder, storeName(node)))
    const records = this.#records.get(node) ?? new Map()
    this.#records.set(node, records)
    return {
      open: () => store.open(),
      close: () => store.close(),
      get: (key: string) => this.#track(store.get(key)),
      write: async (changes: Map<string, Uint8Array | undefined>) => {
        await this.#track(store.write(changes))
        for (const [key, record] of changes) {
          if (record === undefined) records.delete(key)
          else records.set(key, record)
        }
      }
    }
  }

  #validity() {
    if (this.setup.cluster.mode === 'dare') return {}
    const { stark, bytes } = this.release.proofs
    const open = (init) => {
      const engine = stark(bytes).open(init)
      for (const name of ['prove', 'verifyProof', 'verifyShard', 'decode']) {
        const work = engine[name].bind(engine)
        engine[name] = (...args) => (this.provesForEver ? new Promise(() => {}) : this.#track(work(...args)))
      }
      return engine
    }
    return { stark: { rule: bytes, open } }
  }
}
