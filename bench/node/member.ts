// A member, with a synced store and an application that reads every decided value.
import { batching, type Cluster, dare, levelStore, type Share } from '@dare-consensus/service'
import { createHost, type Place, until } from './host.js'
import { type RelayFault, spoilRelay } from './relays.js'
import { type Carrier, Mark, nextValue } from './values.js'

export interface MemberInit extends Place {
  cluster: Cluster
  share: Share
  folder: string
  retainHeights?: number
}

export interface Member extends Carrier {
  /** `startMs` is how long the host took to start, which includes opening the store. */
  status(): { height: number; timeouts: number; startMs: number; clusterId: string }
  /** Proposes values one after the other. @returns how long each took to be decided and durable here */
  latenciesMs(bytes: number, count: number): Promise<number[]>
  /** Keeps `callers` entries waiting to be decided. @returns how many were, and the last height */
  submitEntries(load: { bytes: number; callers: number; forMs: number }): Promise<{ count: number; height: number }>
  spoilRelay(fault: RelayFault): Promise<void>
  stop(): Promise<void>
}

async function proofSystem({ mode }: Cluster): Promise<Parameters<typeof dare>[0]['stark']> {
  if (mode !== 'stark') return undefined
  const { bytes, stark } = await import('@dare-consensus/stark')
  return stark(bytes)
}

export async function member(init: MemberInit): Promise<Member> {
  const { cluster, share, folder, retainHeights } = init
  const stark = await proofSystem(cluster)
  const beforeMs = performance.now()
  const host = await createHost(init, {
    consensus: dare({ cluster, share, store: levelStore(folder), stark, retainHeights })
  })
  const startMs = performance.now() - beforeMs
  const { consensus } = host.services
  const read = new Mark()
  let timeouts = 0
  consensus.addEventListener('timeout', () => timeouts++)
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
      const { height, clusterId } = consensus.status()
      return { height, timeouts, startMs, clusterId }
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
    async submitEntries({ bytes, callers, forMs }) {
      const batches = batching(consensus)
      const untilMs = performance.now() + forMs
      const done = { count: 0, height: 0 }
      const call = async (): Promise<void> => {
        while (performance.now() < untilMs) {
          const { height } = await batches.submit(nextValue(bytes))
          done.height = height
          done.count++
        }
      }
      await Promise.all(Array.from({ length: callers }, call))
      return done
    },
    spoilRelay,
    stop: async () => host.stop()
  }
}
