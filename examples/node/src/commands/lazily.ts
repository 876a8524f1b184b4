/** Loads a command's code only when it is called, so that asking for a status does not wait for libp2p and BLS. */
export function lazily<Args extends unknown[]>(load: () => Promise<(...args: Args) => Promise<void>>) {
  return async (...args: Args): Promise<void> => (await load())(...args)
}
