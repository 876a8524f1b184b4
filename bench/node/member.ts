// A member, with a synced store and an application that reads every decided value.
import { createHash } from 'node:crypto'
import {
  batching,
  type ChangeInit,
  type Cluster,
  dare,
  fileKeyStore,
  levelStore,
  type Share
} from '@dare-consensus/service'
import { createHost, type Place, until } from './host.js'
import { type RelayFault, spoilRelay } from './relays.js'
import { type Carrier, Mark, nextValue } from './values.js'

export interface MemberInit extends Place {
  cluster: Cluster
  share: Share
  folder: string
  /** Whether it has a key store, for changes of members. */
  changes?: boolean
  retainHeights?: number
}

export interface Callers {
  bytes: number
  callers: number
  forMs: number
}

/** How many calls were answered, and the last height. */
interface Served {
  count: number
  height: number
}

export interface Member extends Carrier {
  /** `startMs` is how long the host took to start, which includes opening the store. */
  status(): { height: number; timeouts: number; startMs: number; clusterId: string; bytesSent: number }
  /** Proposes values one after the other. @returns how long each took to be decided and durable here */
  latenciesMs(bytes: number, count: number): Promise<number[]>
  /** Keeps one batched entry for each caller waiting to be decided. */
  submitEntries(load: Callers): Promise<Served>
  /** The same with whole values. */
  proposeValues(load: Callers): Promise<Served>
  /** A hash of all values up to this height, which must hold one. */
  digest(height: number): Promise<string>
  approve(change: ChangeInit): Promise<void>
  /** Resolves when it is a member of this committee, and holds every height before that. */
  seated(committee: number): Promise<void>
  /** The longest time between two values here, since the last call. */
  longestGapMs(): number
  spoilRelay(fault: RelayFault): Promise<void>
  stop(): Promise<void>
}

async function proofSystem({ mode }: Cluster): Promise<Parameters<typeof dare>[0]['stark']> {
  if (mode !== 'stark') return undefined
  const { bytes, stark } = await import('@dare-consensus/stark')
  return stark(bytes)
}

async function serve(
  { bytes, callers, forMs }: Callers,
  decide: (value: Uint8Array) => Promise<{ height: number }>
): Promise<Served> {
  const untilMs = performance.now() + forMs
  const done = { count: 0, height: 0 }
  const call = async (): Promise<void> => {
    while (performance.now() < untilMs) {
      const { height } = await decide(nextValue(bytes))
      done.height = height
      done.count++
    }
  }
  await Promise.all(Array.from({ length: callers }, call))
  return done
}

/** A newcomer has no share. */
export async function member(init: Omit<MemberInit, 'share'> & { share?: Share }): Promise<Member> {
  const { cluster, share, folder, retainHeights } = init
  const stark = await proofSystem(cluster)
  const keyStore = init.changes === true ? fileKeyStore(`${folder}-keys`) : undefined
  const beforeMs = performance.now()
  const host = await createHost(init, {
    consensus: dare({ cluster, share, keyStore, store: levelStore(folder), stark, retainHeights })
  })
  const startMs = performance.now() - beforeMs
  const { consensus } = host.services
  const read = new Mark()
  let timeouts = 0
  consensus.addEventListener('timeout', () => timeouts++)
  const gaps = { lastAtMs: performance.now(), longestMs: 0 }
  consensus.addEventListener('decision', () => {
    gaps.longestMs = Math.max(gaps.longestMs, performance.now() - gaps.lastAtMs)
    gaps.lastAtMs = performance.now()
  })
  consensus.addEventListener('problem', ({ detail }) => console.error(detail))

  async function follow(): Promise<void> {
    read.raise(consensus.status().height)
    for await (const { height } of consensus.decisions({ from: read.value + 1 })) read.raise(height)
  }
  follow().catch((error: unknown) => {
    if (host.status === 'started') throw error
  })

  return {
    link: (count) => until(() => consensus.status().connected >= count),
    send: async (bytes) => (await consensus.propose(nextValue(bytes))).height,
    reach: (_, height) => read.reach(height),
    status() {
      const { height, clusterId, bytesSent } = consensus.status()
      return { height, timeouts, startMs, clusterId, bytesSent }
    },
    async latenciesMs(bytes, count) {
      const times = []
      while (times.length < count) {
        const fromMs = performance.now()
        await consensus.propose(nextValue(bytes))
        times.push(performance.now() - fromMs)
      }
      return times
    },
    submitEntries(load) {
      const batches = batching(consensus)
      return serve(load, (entry) => batches.submit(entry))
    },
    proposeValues: (load) => serve(load, (value) => consensus.propose(value)),
    async digest(last) {
      const hash = createHash('sha256')
      for await (const { height, value } of consensus.decisions({ from: 1 })) {
        hash.update(`${height} ${value.length} `).update(value)
        if (height >= last) break
      }
      return hash.digest('hex')
    },
    approve: async (change) => void (await consensus.approveChange(change)),
    seated: (number) =>
      until(() => {
        const { committee, role, height } = consensus.status()
        return committee === number && role === 'member' && height + 1 >= consensus.committee().fromHeight
      }),
    longestGapMs() {
      const { longestMs } = gaps
      gaps.longestMs = 0
      return longestMs
    },
    spoilRelay,
    stop: async () => host.stop()
  }
}
