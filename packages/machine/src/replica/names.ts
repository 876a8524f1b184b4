// A new state asks the members what their machine is called, before it applies or proposes anything. Under the wrong name
// it would run the others' commands through the wrong code.
import { MachineMismatchError } from '../errors.js'
import type { Member } from '../roster.js'
import { Changes, childOf, pause } from '../time.js'
import { askCard, mayAsk } from './cards.js'
import type { Node } from './node.js'

const FIRST_RETRY_MS = 50
const LAST_RETRY_MS = 2000

type OnMismatch = (error: Error | undefined) => void

/**
 * Resolves when enough members run a machine of this name. While too many run another, `onMismatch` has the error.
 *
 * A member needs a majority, itself included, so that two names cannot both go ahead. Any other node needs t + 1.
 */
export async function confirmName(node: Node, onMismatch: OnMismatch): Promise<void> {
  for (;;) {
    const asking = childOf(node.signal)
    node.roster.onChange(asking.signal, () => asking.abort())
    try {
      await askCommittee(node, onMismatch, asking.signal)
      return
    } catch (error) {
      node.signal.throwIfAborted()
      if (!asking.signal.aborted) throw error
    } finally {
      asking.abort()
    }
  }
}

async function askCommittee(node: Node, onMismatch: OnMismatch, signal: AbortSignal): Promise<void> {
  const { consensus, roster, machine, host } = node
  const index = node.observes ? -1 : roster.members.findIndex(({ peerId }) => peerId === host.peerId.toString())
  const self = index < 0 ? undefined : index
  const needed = self === undefined ? roster.witnesses : Math.floor(roster.members.length / 2) + 1
  const names = new Map(self === undefined ? [] : [[self, machine.name]])
  const changes = new Changes()

  const judge = (): void => {
    const others = [...names].filter(([, name]) => name !== machine.name)
    const listed = others.slice(0, 8).map(([member, name]) => `member ${member} runs ${JSON.stringify(name)}`)
    const message = `This node's machine is named ${JSON.stringify(machine.name)}, but ${listed.join(', ')}. Start it with their definition.`
    const refuted = others.length >= (self === undefined ? needed : roster.members.length - needed + 1)
    onMismatch(refuted ? new MachineMismatchError(message) : undefined)
    changes.notify()
  }
  const poll = async (member: Member, index: number): Promise<void> => {
    for (let ms = FIRST_RETRY_MS; names.get(index) !== machine.name; ms = Math.min(2 * ms, LAST_RETRY_MS)) {
      await changes.until(() => mayAsk(node, index), signal)
      const name = (await askCard(node, member, signal))?.name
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
  }
}
