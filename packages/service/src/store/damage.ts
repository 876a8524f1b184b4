import { StoreDamagedError } from '../errors.js'

export function damaged(path: string, what: string, cause?: unknown): StoreDamagedError {
  return new StoreDamagedError(
    `${path} is damaged: ${what}. Move the store aside, and start the node in recovery to fetch the log again.`,
    { cause }
  )
}

/** For damage that shows only in what a record means. */
export function damagedStore(store: { readonly location?: string }, what: string, cause?: unknown): StoreDamagedError {
  return damaged(store.location ?? 'The store', what, cause)
}
