// No correct member says two things where it may say one, or votes in a view that it has left; crashes included.
//
// This reads only what leaves a member. Signatures are deterministic, so two that differ are on different statements.
import type { Header, Message, MessageKind } from '@dare-consensus/core'
import { sameBytes, sameHeader } from '@dare-consensus/core/internal'
import type { Party } from '../engine/medium.js'
import type { World } from '../engine/world.js'
import { Violation } from '../errors.js'
import { describeMessage } from '../transcript.js'

interface Record {
  said: Map<string, Uint8Array | Header>
  view: number
}

/** What a message commits its sender to, and which of the slots of its kind that fills. */
export function commitment(message: Message, to: number): [MessageKind, number, Uint8Array | Header] | undefined {
  switch (message.kind) {
    case 'ack':
      return [message.kind, message.opened ? 0 : to + 1, message.signature]
    case 'prepare-share':
      return [message.kind, 1, message.signature]
    case 'shard-dispersal':
      return [message.kind, 0, message.header]
    case 'value-vote':
      return [message.kind, 0, message.signature]
    case 'dispersal':
    case 'offer':
      return [message.kind, Number(message.header.opened), message.header]
    case 'prepare':
      return [message.kind, message.view, message.certificate.header]
    case 'prepare-vote':
    case 'precommit-vote':
    case 'commit-vote':
      return [message.kind, message.view, message.signature]
    default:
      return undefined
  }
}

function same(a: Uint8Array | Header, b: Uint8Array | Header): boolean {
  if (a instanceof Uint8Array) return b instanceof Uint8Array && sameBytes(a, b)
  return !(b instanceof Uint8Array) && sameHeader(a, b)
}

export function checkSigning(world: World): void {
  const witness = signingWitness(world.nodes.length, world.parameters.opening)
  world.on.send.push((node, { to, message }) => witness(node, to[0] ?? 0, message))
}

/** @returns what to call with each message that is sent, and its first receiver */
export function signingWitness(members: number, opening: boolean): (from: Party, to: number, message: Message) => void {
  const records = new Map<number, Record>()
  return ({ member, correct }, to, message) => {
    const committed = correct ? commitment(message, to) : undefined
    if (!correct || (committed === undefined && message.kind !== 'view-change')) return
    const record: Record = records.get(message.height * members + member) ?? { said: new Map(), view: 0 }
    records.set(message.height * members + member, record)
    const fail = (why: string): never => {
      throw new Violation('signing', `Member ${member} sent ${describeMessage(message)}, ${why}`)
    }

    const view = message.kind === 'prepare-share' ? 1 : 'view' in message ? message.view : undefined
    if (view !== undefined) {
      if (view < record.view) fail(`after it had entered view ${record.view}`)
      record.view = view
    }
    if (
      opening &&
      message.kind === 'view-change' &&
      message.signature !== undefined &&
      record.said.has('commit-vote 1')
    ) {
      fail('which says that it has no lock, and earlier a commit share')
    }
    if (committed === undefined) return
    const [kind, index, content] = committed
    const slot = `${kind} ${index}`
    if (!same(record.said.get(slot) ?? content, content)) fail('and earlier a different one')
    record.said.set(slot, content)
  }
}
