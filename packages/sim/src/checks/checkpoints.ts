// What must hold of checkpoints at correct members, whose applications are deterministic.
import type { Parameters } from '@dare-consensus/core'
import { readShelf } from '@dare-consensus/core/internal'
import { type Decided, type Shape, stateAt } from '../checkpoints/states.js'
import type { Lodging, Tenant } from '../checkpoints/tenant.js'
import type { World } from '../engine/world.js'
import { Violation } from '../errors.js'

/**
 * The longest that a member takes, in δ, to skip, to fetch a state and to draw level with a busy cluster.
 *
 * @param chunkDeltas how long a correct member's chunk takes to arrive
 */
export function returnDeltas({ faulty }: Parameters, { chunks }: Shape, chunkDeltas: number): number {
  return 200 * (faulty + 1) + (chunks + 1) * (16 + chunkDeltas)
}

/** The longest that a peer can hold back a member's pruning, in δ. */
export function leaseDeltas({ chunks }: Shape): number {
  return 256 * (chunks + 9) + 2
}

function chunkKeys({ disk }: Lodging, height?: number): string[] {
  const keys = [...disk.keys()].filter((key) => key.startsWith('chunk/'))
  return keys.filter((key) => height === undefined || Number(key.split('/')[1]) === height)
}

export function checkCheckpoints(world: World, shape: Shape, tenants: readonly Tenant[]): void {
  const signed = new Set<string>()
  world.on.send.push((node, { message }) => {
    if (!node.correct || message.kind !== 'attest' || message.signature === undefined) return
    const slot = `${node.member} ${message.checkpoint}`
    if (signed.has(slot) || chunkKeys(node, message.checkpoint).length >= shape.chunks) return void signed.add(slot)
    throw new Violation('checkpoints', `Member ${node.member} signed height ${message.checkpoint} without its chunks`)
  })
  world.on.news.push(({ member, correct }, news) => {
    if (!correct) return
    if (news.type === 'mismatch' || (news.type === 'verdict' && news.outcome !== 'certified')) {
      throw new Violation('checkpoints', `Member ${member} raised a false alarm: ${JSON.stringify(news)}`)
    }
    if (news.type === 'skip' && tenants[member]?.prunes !== true) {
      throw new Violation('checkpoints', `Member ${member} keeps everything, and skipped to height ${news.to}`)
    }
  })
}

/** Once the cluster has come to rest, every application has the log's state, and no disk has a chunk too many. */
export function checkRest<Each extends Lodging>(ledger: Decided, shape: Shape, tenants: readonly Tenant<Each>[]): void {
  for (const { node, height, state } of tenants) {
    if (!node.correct) continue
    if (height < ledger.decisions.length) {
      throw new Violation('termination', `The application of member ${node.member} stays at height ${height}`)
    }
    if (shape.application !== undefined && state !== stateAt(ledger, height)) {
      throw new Violation('agreement', `The application of member ${node.member} has another state than the log's`)
    }
    const { held, partial, drafts } = node.read(readShelf())
    const serials = [held, partial, ...drafts].map((each) => each?.box?.serial)
    const stray = chunkKeys(node).find((key) => !serials.includes(Number(key.split('/')[2])))
    if (stray !== undefined) throw new Violation('checkpoints', `Member ${node.member} has left ${stray} behind`)
  }
}
