// What every durable store must do. It needs nothing of Node, so that a page can run it too.
import { type Store, StoreLockedError, StoreMissingError } from '@dare-consensus/service'
import { expect } from 'chai'

/** Each name is a store of its own, which no other case sees. */
export type Stores = (name: string, init?: { create?: boolean }) => Store

const KiB = 1024
const filled = (length: number, seed = 0) => new Uint8Array(length).map((_, at) => at + (at >> 8) + seed)
const changes = (records) => new Map<string, Uint8Array | undefined>(Object.entries(records))
const failure = (work: Promise<unknown>) =>
  work.then(
    () => expect.fail('It succeeded'),
    (error) => error
  )

/** Short enough to compare, and to print. */
const summary = (bytes: Uint8Array | undefined) =>
  bytes && `${bytes.length}/${bytes.reduce((sum, byte) => (Math.imul(sum, 31) + byte) | 0, 0)}`

async function using(store: Store, work: (store: Store) => Promise<unknown> = async () => undefined) {
  await store.open()
  try {
    await work(store)
  } finally {
    await store.close()
  }
}

const LARGE = filled(100 * KiB)

export const STORE_CONTRACT: Record<string, (stores: Stores) => Promise<void>> = {
  async 'keeps, replaces and deletes records of any size, from one opening to the next'(stores) {
    const first = { empty: new Uint8Array(), grown: filled(9), replaced: LARGE, deleted: LARGE, shrunk: LARGE }
    const second = {
      grown: LARGE,
      replaced: filled(5000 * KiB, 1),
      deleted: undefined,
      shrunk: filled(9),
      no: undefined
    }
    for (const records of [first, second, {}]) await using(stores('a'), (store) => store.write(changes(records)))
    await using(stores('a', { create: false }), async (store) => {
      for (const [key, bytes] of Object.entries({ ...first, ...second })) {
        expect(summary(await store.get(key)), key).to.equal(summary(bytes))
      }
    })
  },

  'keeps only the bytes of a view, and gives each reader its own'(stores) {
    const views = { small: LARGE.subarray(5, 9), large: LARGE.subarray(7, 80 * KiB) }
    return using(stores('a'), async (store) => {
      await store.write(changes(views))
      for (const [key, view] of Object.entries(views)) {
        const read = await store.get(key)
        read.fill(0)
        expect(summary(await store.get(key))).to.equal(summary(view))
      }
    })
  },

  'gives a reader the old record or the new one while it is replaced'(stores) {
    const versions = [LARGE, filled(10), filled(70 * KiB, 1)]
    return using(stores('a'), async (store) => {
      await store.write(changes({ head: LARGE }))
      let writing = true
      const seen = new Set()
      const readers = Array.from({ length: 3 }, async () => {
        while (writing) seen.add(summary(await store.get('head')))
      })
      for (let i = 0; i < 60; i++) await store.write(changes({ head: versions[i % 3] }))
      writing = false
      await Promise.all(readers)
      expect([...seen]).to.have.members(versions.map(summary))
    })
  },

  async 'refuses a second user by name until the first has closed, and keeps other stores apart'(stores) {
    const second = stores('a')
    await using(stores('a'), async (store) => {
      await store.write(changes({ head: filled(3) }))
      const error = await failure(second.open())
      expect(error).to.be.instanceOf(StoreLockedError)
      expect(error.message).to.include(store.location)
      await using(stores('b'), async (other) => expect(await other.get('head')).to.be.undefined)
    })
    await using(second, async () => expect(summary(await second.get('head'))).to.equal(summary(filled(3))))
  },

  async 'refuses to work while closed, and opens again'(stores) {
    const store = stores('a')
    for (let round = 0; round < 2; round++) {
      expect((await failure(store.get('head'))).message).to.include('is not open')
      expect((await failure(store.write(changes({ head: LARGE })))).message).to.include('is not open')
      await using(store, async () => expect(await store.get('head')).to.be.undefined)
      await store.close()
    }
  },

  async 'is not made with create: false, even as text, and is accepted once it has been opened'(stores) {
    for (const create of [false, 'false' as never, false]) {
      const store = stores('a', { create })
      const error = await failure(store.open())
      expect(error).to.be.instanceOf(StoreMissingError)
      expect(error.message).to.include(store.location)
    }
    await using(stores('a'))
    await using(stores('a', { create: false }), async (store) => expect(await store.get('head')).to.be.undefined)
  }
}
