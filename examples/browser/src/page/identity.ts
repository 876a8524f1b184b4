// Who this window is. It stays the same across a reload.
const MOODS = ['Brisk', 'Calm', 'Daring', 'Eager', 'Gentle', 'Jolly', 'Keen', 'Lucky', 'Merry', 'Nimble', 'Witty']
const ANIMALS = ['Badger', 'Crane', 'Fox', 'Gecko', 'Heron', 'Ibex', 'Lynx', 'Moth', 'Otter', 'Puffin', 'Wren']

const pick = (words: string[]): string => words[Math.floor(Math.random() * words.length)] ?? ''

/** Holds the lock for the life of the page. */
const claim = (name: string): Promise<boolean> =>
  new Promise((resolve) => {
    void navigator.locks.request(name, { ifAvailable: true }, (lock) => {
      resolve(lock !== null)
      return lock && new Promise(() => undefined)
    })
  })

/** A duplicated tab starts with a copy of the original's storage, and must not use its key. */
export async function ownSeed(): Promise<Uint8Array> {
  let seed = sessionStorage.getItem('seed')
  while (seed === null || !(await claim(seed))) {
    seed = crypto.getRandomValues(new Uint8Array(32)).join()
    sessionStorage.setItem('seed', seed)
    setOwnName(`${pick(MOODS)} ${pick(ANIMALS)}`)
  }
  return Uint8Array.from(seed.split(','), Number)
}

export const ownName = (): string => sessionStorage.getItem('name') ?? 'Guest'

export const setOwnName = (name: string): void => sessionStorage.setItem('name', name)
