// The workload on a key-value machine. Its callers are signing clients, and HTTP users that retry through any member.
import { connect } from '@dare-consensus/machine'
import { parseCluster } from '@dare-consensus/service'
import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { Random } from '../../lab/random.js'
import { FAULTS, WIPES } from '../faults.js'
import type { Member } from '../member.js'
import type { Verdict, Workload } from '../workload.js'
import { type Call, fetchChecker, linearizable, type Operation, withStaleRead } from './history.js'
import registers from './registers.mjs'

const KEYS = 8
const BALLAST_KEYS = 64
const HTTP_USERS = 4
const CLIENTS = 3
/** After this, a user tries another member. */
const ATTEMPT_MS = 3000
/** Puts are this far apart, so that no run of additions reaches the next. */
const PUT_STEP = 1_000_000

/** One attempt. Every attempt at a command has the same id. */
type Way = (call: Call & { ballast?: number }, id: string) => Promise<number>

export class MachineLoad implements Workload {
  readonly initFlags = ['--machine', fileURLToPath(new URL('registers.mjs', import.meta.url))]
  readonly config = { retainHeights: 8, clients: true }
  readonly faults = { ...FAULTS, ...WIPES }
  readonly #history: Operation[] = []
  readonly #answers = { users: 0, clients: 0 }
  readonly #surprises = new Set<string>()
  #members: Member[] = []
  #callers: Promise<void>[] = []
  #ending = false
  #puts = 0

  constructor(
    readonly seed: number,
    readonly pauseMs: number
  ) {
    fetchChecker()
  }

  get answered(): number {
    return this.#history.length
  }

  async start(members: Member[]): Promise<void> {
    this.#members = members
    for (let index = 0; index < HTTP_USERS; index++) {
      const random = new Random(`user ${this.seed} ${index}`)
      const way: Way = (call, id) => overHttp(random.one(members), call, id, AbortSignal.timeout(ATTEMPT_MS))
      this.#callers.push(this.#run('users', way, random))
    }
    for (let index = 0; index < CLIENTS; index++) {
      this.#callers.push(this.#run('clients', await this.#client(), new Random(`client ${this.seed} ${index}`)))
    }
  }

  /** On a register of its own, outside the history. */
  prove(member: Member, signal: AbortSignal): Promise<boolean> {
    return overHttp(member, { kind: 'add', key: KEYS, value: 1 }, randomUUID(), signal).then(
      () => true,
      () => false
    )
  }

  /** Every call ends with an answer, so the history has no operation in doubt. */
  async stop(signal: AbortSignal): Promise<void> {
    this.#ending = true
    const stuck = new Promise((_, reject) =>
      signal.addEventListener('abort', () => reject(new Error('a call never ended')))
    )
    stuck.catch(() => undefined)
    await Promise.race([Promise.all(this.#callers), stuck])
  }

  async judge(signal: AbortSignal): Promise<Verdict> {
    for (const member of this.#members) {
      for (let key = 0; key < KEYS; key++) {
        const call: Call = { kind: 'get', key, value: 0 }
        await this.#record(call, () => overHttp(member, call, '', signal))
      }
    }
    const folder = dirname(this.#members[0]?.home ?? '')
    const history = await linearizable(this.#history, join(folder, 'history.jsonl'))
    const planted = await linearizable(withStaleRead(this.#history), join(folder, 'planted.jsonl'))
    const logs = this.#members.map(({ logPath }) => readFileSync(logPath, 'utf8')).join('')
    const skips = logs.match(/ skipped pruned heights /g)?.length ?? 0
    const problems = [
      ...this.#surprises,
      ...(logs.match(/(DivergedError|NotDeterministicError|has halted).*/) ?? []).slice(0, 1)
    ]
    if (history !== 'Ok') problems.push(`Porcupine finds the history ${history}`)
    if (planted !== 'Illegal') problems.push(`Porcupine finds a history with a stale read ${planted}`)
    const height = await this.#members[0]?.height(signal)
    return { height, ...this.#answers, skips, history, planted, problems }
  }

  async #client(): Promise<Way> {
    const cluster = parseCluster(JSON.parse(readFileSync(join(this.#members[0]?.home ?? '', 'cluster.json'), 'utf8')))
    const host = await createLibp2p({
      transports: [tcp()],
      connectionEncrypters: [noise()],
      streamMuxers: [yamux()],
      services: { machine: connect(registers, { cluster }) }
    })
    const { machine } = host.services
    machine.addEventListener('problem', ({ detail }) => console.error(`A client says: ${detail.message}`))
    // It retries by itself, so any error but an expiry is a surprise.
    return (call, id) =>
      (call.kind === 'get' ? machine.query(call.key) : machine.execute(call, { id })).catch((error: Error) => {
        if (error.name !== 'OutcomeUnknownError') this.#surprises.add(`a client got ${String(error)}`)
        throw error
      })
  }

  async #record(call: Call, ask: () => Promise<number>): Promise<void> {
    const now = (): number => Math.round(performance.now() * 1e6)
    const calledAt = now()
    const result = await ask()
    this.#history.push({ ...call, result, calledAt, returnedAt: now() })
  }

  async #run(who: 'users' | 'clients', way: Way, random: Random): Promise<void> {
    while (!this.#ending) {
      const kind = random.one(['get', 'get', 'put', 'add'] as const)
      const call = { kind, key: random.below(KEYS), value: kind === 'put' ? ++this.#puts * PUT_STEP : 1 }
      const sent = random.below(8) === 0 ? { ...call, ballast: random.below(BALLAST_KEYS) } : call
      const id = randomUUID()
      await this.#record(call, async () => {
        for (; ; await sleep(100)) {
          const result = await way(sent, id).catch(() => undefined)
          if (result !== undefined) return result
        }
      })
      this.#answers[who]++
      await sleep(random.below(2 * this.pauseMs))
    }
  }
}

async function overHttp(member: Member, call: Call, id: string, signal: AbortSignal): Promise<number> {
  const response = await (call.kind === 'get'
    ? member.request('/v1/query', signal, JSON.stringify(call.key))
    : member.request('/v1/execute', signal, JSON.stringify(call), { 'idempotency-key': id }))
  return ((await response.json()) as { result: number }).result
}
