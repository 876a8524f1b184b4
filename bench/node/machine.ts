// A key-value machine: its members, with synced stores and states on disk, and its clients.
import { createCipheriv, createHash } from 'node:crypto'
import { join } from 'node:path'
import { connect, defineMachine, type MachineCalls, replicate, type State } from '@dare-consensus/machine'
import { beginRecovery, type Cluster, levelStore } from '@dare-consensus/service'
import { createHost, type Place, until } from './host.js'
import type { MemberInit } from './member.js'
import { nextValue } from './values.js'

/** What a command's encoding adds to its value, if that has 24 to 255 bytes. */
const COMMAND_BYTES = 12
/** A command may write 16 MiB, at 128 bytes more for each key. */
const FILL_BYTES = 15 * 2 ** 20

/** A fill makes its values in `apply`, so that a large state needs no large log. */
type Command = [key: string, value: Uint8Array] | { from: number; to: number; bytes: number }

const keyOf = (index: number): string => String(index).padStart(8, '0')

const map = defineMachine({
  name: 'map',
  apply(state: State<Uint8Array>, command: Command) {
    if (Array.isArray(command)) return state.put(...command)
    const { from, to, bytes } = command
    const seed = createHash('sha256').update(keyOf(from)).digest()
    const noise = createCipheriv('aes-256-ctr', seed, Buffer.alloc(16)).update(Buffer.alloc((to - from) * bytes))
    for (let index = 0; index < to - from; index++) {
      state.put(keyOf(from + index), noise.subarray(index * bytes, (index + 1) * bytes))
    }
  },
  query: async (state, index: number) => (await state.get(keyOf(index)))?.length
})

export interface CommandLoad {
  /** Of each command, once encoded. */
  bytes: number
  /** Each command writes one of so many, at random. */
  keys: number
  /** How many commands are kept under way. */
  callers: number
  /** Each caller stops after this time, or this many commands, or when `rest` is called. */
  forMs?: number
  each?: number
}

export interface Commander {
  /** @returns how many commands ran, and the last height */
  drive(load: CommandLoad): Promise<{ count: number; height: number }>
  rest(): void
}

export interface MachineMember extends Commander {
  link(count: number): Promise<void>
  /** Resolves when this height is applied. */
  reach(height: number): Promise<void>
  /** Resolves when it holds a certified checkpoint at or above this height. @returns its bytes */
  certified(height: number): Promise<number>
  /** Makes the log grow to this height, and changes nothing. */
  pad(height: number): Promise<void>
  /** @returns the last height */
  fill(keys: number, bytes: number): Promise<number>
  /** The length of a key's value, from this member's state as it is. */
  peek(index: number): Promise<number | undefined>
  /** `execute` and `propose` in a random order. @returns how long each took */
  latenciesMs(bytes: number, count: number): Promise<{ execute: number[]; propose: number[] }>
  startMs(): number
  stop(): Promise<void>
}

function commander(app: MachineCalls<Command, void, number, number | undefined>): Commander {
  let untilMs = 0
  return {
    async drive({ bytes, keys, callers, forMs, each }) {
      untilMs = performance.now() + (forMs ?? Infinity)
      const done = { count: 0, height: 0 }
      const call = async (): Promise<void> => {
        for (let left = each ?? Infinity; left > 0 && performance.now() < untilMs; left--) {
          const key = keyOf(Math.floor(Math.random() * keys))
          const { height } = await app.executeWithHeight([key, nextValue(bytes - COMMAND_BYTES)])
          done.height = Math.max(done.height, height)
          done.count++
        }
      }
      await Promise.all(Array.from({ length: callers }, call))
      return done
    },
    rest: () => void (untilMs = 0)
  }
}

export async function machine(init: MemberInit & { wiped?: boolean }): Promise<MachineMember> {
  const { cluster, share, folder, retainHeights } = init
  const store = levelStore(join(folder, 'store'))
  if (init.wiped === true) await beginRecovery(cluster, store)
  const beforeMs = performance.now()
  const host = await createHost(init, {
    app: replicate(map, { cluster, share, store, state: join(folder, 'state'), retainHeights, clients: {} })
  })
  const startMs = performance.now() - beforeMs
  const { app } = host.services
  app.addEventListener('problem', ({ detail }) => console.error(detail))
  app.consensus.addEventListener('problem', ({ detail }) => console.error(detail))
  return {
    ...commander(app),
    link: (count) => until(() => app.consensus.status().connected >= count),
    reach: (height) => until(() => app.status().height >= height),
    async certified(height) {
      await until(() => (app.status().checkpoint?.height ?? 0) >= height)
      return app.status().checkpoint?.bytes ?? 0
    },
    async pad(height) {
      while (app.status().height < height) await app.query(0)
    },
    async fill(keys, bytes) {
      const step = Math.floor(FILL_BYTES / (bytes + 128 + COMMAND_BYTES))
      const starts = Array.from({ length: Math.ceil(keys / step) }, (_, index) => index * step)
      const done = await Promise.all(
        starts.map((from) => app.executeWithHeight({ from, to: Math.min(from + step, keys), bytes }))
      )
      return Math.max(...done.map(({ height }) => height))
    },
    peek: (index) => app.query(index, { stale: true }),
    async latenciesMs(bytes, count) {
      const times = { execute: [] as number[], propose: [] as number[] }
      while (Math.min(times.execute.length, times.propose.length) < count) {
        // Members take turns to open heights, so a fixed order would give each call its own openers.
        const kind = Math.random() < 0.5 ? 'execute' : 'propose'
        const fromMs = performance.now()
        const value = nextValue(bytes)
        await (kind === 'execute' ? app.execute([keyOf(0), value]) : app.consensus.propose(value))
        times[kind].push(performance.now() - fromMs)
      }
      return times
    },
    startMs: () => startMs,
    stop: async () => host.stop()
  }
}

export async function client(init: Place & { cluster: Cluster }): Promise<Commander> {
  const host = await createHost(init, { app: connect(map, { cluster: init.cluster }) })
  return commander(host.services.app)
}
