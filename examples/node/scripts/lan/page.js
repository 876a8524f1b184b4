// Reads a walk-through. In an `sh` block, a comment says where the next commands are typed. A `text` block is what the
// command before it prints, with … for any text.

const escape = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')

/** Returns steps of `{ places, command, expected }`. A step with no command is a Ctrl-C. */
export function readSteps(markdown, hosts) {
  const steps = []
  for (const [, language, block] of markdown.matchAll(/^```(sh|text)\n(.*?)\n```$/gms)) {
    if (language === 'text') {
      steps.at(-1).expected = new RegExp(`^${block.split('…').map(escape).join('.*')}$`, 'm')
      continue
    }
    let places
    for (const line of block.split('\n')) {
      const [, where, interrupt] = /^# (?:On|In) (.*?)(, press Ctrl-C)?$/.exec(line) ?? []
      if (where !== undefined) {
        const named = { 'every machine': hosts, 'the checkout': ['checkout'] }[where]
        places = named ?? hosts.filter((host) => host === where)
      }
      if (!(places?.length > 0)) throw new Error(`The page does not say on which machine to type: ${line}`)
      if (where === undefined) steps.push({ places, command: line })
      else if (interrupt !== undefined) steps.push({ places })
    }
  }
  return steps
}
