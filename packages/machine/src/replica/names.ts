// A new state asks the members what their machine is called, before it applies or proposes anything. Under the wrong name
// it would run the others' commands through the wrong code.
import { messageStream } from '@dare-consensus/transport'
import { MachineMismatchError, toError } from '../errors.js'
import { textOf, utf8 } from '../format/bytes.js'
import { MAX_NAME_BYTES } from '../format/limits.js'
import { nameProtocol, STEP_TIMEOUT_MS } from '../format/wire.js'
import type { Member } from '../roster.js'
import { handle, open } from '../streams.js'
import { Changes, childOf, pause, within } from '../time.js'
import type { Node } from './node.js'

const FIRST_RETRY_MS = 50
const LAST_RETRY_MS = 2000

export function serveName({ host, roster, machine, signal }: Node): Promise<void> {
  return handle(host, nameProtocol(roster.clusterId), (incoming) => {
    const stream = messageStream(incoming, { maxMessageBytes: MAX_NAME_BYTES })
    within(STEP_TIMEOUT_MS, signal, async (options) => {
      await stream.write(utf8(machine.name), options)
      await stream.close(options)
      if ((await stream.read(options)) !== undefined) throw new Error('The asker has nothing to say')
    }).catch((error: unknown) => stream.abort(toError(error)))
  })
}

async function askName({ host, roster }: Node, member: Member, signal: AbortSignal): Promise<string> {
  const stream = await open(host, member, nameProtocol(roster.clusterId), { maxMessageBytes: MAX_NAME_BYTES, signal })
  return within(STEP_TIMEOUT_MS, signal, async (options) => {
    await stream.close(options)
    const name = await stream.read(options)
    if (name !== undefined && (await stream.read(options)) === undefined) return textOf(name)
    const error = new Error('A member sends one name, and closes')
    stream.abort(error)
    throw error
  })
}

/**
 * Resolves when enough members run a machine of this name. While too many run another, `onMismatch` has the error.
 *
 * A member needs a majority, itself included, so that two names cannot both go ahead. A read replica needs t + 1.
 */
export async function confirmName(node: Node, onMismatch: (error: Error | undefined) => void): Promise<void> {
  const { consensus, roster, machine } = node
  const { member: self } = consensus.status()
  const needed = self === undefined ? roster.witnesses : Math.floor(roster.members.length / 2) + 1
  const names = new Map(self === undefined ? [] : [[self, machine.name]])
  const changes = new Changes()
  const asking = childOf(node.signal)
  const { signal } = asking

  const judge = (): void => {
    const others = [...names].filter(([, name]) => name !== machine.name)
    const listed = others.slice(0, 8).map(([member, name]) => `member ${member} runs ${JSON.stringify(name)}`)
    const message = `This node's machine is named ${JSON.stringify(machine.name)}, but ${listed.join(', ')}. Start it with their definition.`
    const refuted = others.length >= (self === undefined ? needed : roster.members.length - needed + 1)
    onMismatch(refuted ? new MachineMismatchError(message) : undefined)
    changes.notify()
  }
  // A member leaves the dialling to its links.
  const linked = (index: number): boolean =>
    self === undefined || consensus.status().links.some(({ member, connected }) => member === index && connected)
  const poll = async (member: Member, index: number): Promise<void> => {
    for (let ms = FIRST_RETRY_MS; names.get(index) !== machine.name; ms = Math.min(2 * ms, LAST_RETRY_MS)) {
      await changes.until(() => linked(index), signal)
      const name = await askName(node, member, signal).catch(() => undefined)
      signal.throwIfAborted()
      if (name !== undefined && name !== names.get(index)) {
        names.set(index, name)
        judge()
      }
      await pause(ms, signal)
    }
  }

  const onLink = (): void => changes.notify()
  consensus.addEventListener('link', onLink)
  try {
    // Each ends by the signal.
    roster.members.forEach((member, index) => void poll(member, index).catch(() => undefined))
    await changes.until(() => [...names.values()].filter((name) => name === machine.name).length >= needed, signal)
    onMismatch(undefined)
  } finally {
    consensus.removeEventListener('link', onLink)
    asking.abort()
  }
}
