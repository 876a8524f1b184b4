// Node ends a process at a rejection that nobody awaits. If a command causes one, that is the end of every member, and
// again at each start, since the command is in the log.

/** Turns those of the machine's module into one warning for each place. Any other still ends the process. */
export function outliveUnawaited(moduleUrl: string): void {
  const told = new Set<string>()
  process.on('unhandledRejection', (thrown) => {
    let place = moduleUrl
    // What is not an Error has no stack. Only a machine throws such things.
    if (thrown instanceof Error) {
      const inModule = thrown.stack?.split(`${moduleUrl}:`)[1]
      if (inModule === undefined) throw thrown
      place += `:${parseInt(inModule)}`
    }
    if (told.has(place)) return
    told.add(place)
    const what = thrown instanceof Error || typeof thrown === 'string' ? String(thrown) : `a thrown ${typeof thrown}`
    process.emitWarning(`An await is missing, so the machine's call went on despite this: ${what} (${place})`)
  })
}
