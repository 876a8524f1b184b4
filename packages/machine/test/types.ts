// It is only compiled.
import { connect, defineMachine, replicate, type ReplicateInit, type State } from '@dare-consensus/machine'
import { testCluster } from '@dare-consensus/machine/testing'
import { createLibp2p } from 'libp2p'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
declare function typeOf<Actual>(value: Actual): { is<Wanted>(same: Same<Actual, Wanted>): void }
declare const init: ReplicateInit

const totals = defineMachine({
  name: 'totals',
  async apply(state: State<number>, { key, add }: { key: string; add: number }) {
    // @ts-expect-error The values are numbers.
    state.put(key, 'text')
    return { total: ((await state.get(key)) ?? 0) + add }
  },
  query: (state, key: string) => state.get(key)
})

const { services } = await createLibp2p({
  services: { member: replicate(totals, init), client: connect(totals, init) }
})
const cluster = await testCluster(totals)
for (const caller of [services.member, services.client, cluster.members[0], await cluster.client()]) {
  typeOf(await caller.execute({ key: 'a', add: 1 })).is<{ total: number }>(true)
  typeOf(await caller.query('a')).is<number | undefined>(true)
  // @ts-expect-error A field is missing.
  await caller.execute({ key: 'a' })
  // @ts-expect-error The request is a string.
  await caller.query(1)
}
for await (const total of services.member.watch('a')) typeOf(total).is<number | undefined>(true)
// @ts-expect-error A client has no state to watch.
services.client.watch('a')
