// The paper's claims about bytes. They hold after GST, where δ is known and nothing is lost.
import { isTransferBody, payloadBytes } from '@dare-consensus/core/internal'
import type { World } from '../engine/world.js'
import { Violation } from '../errors.js'

/** Times are sums of floating-point numbers. */
export const SLACK_MS = 1e-6

/** A leader sends at most Y copies in any stretch shorter than δ. */
export function checkPacing(world: World): void {
  const { groupSize, deltaMs } = world.parameters
  const recent = new Map<string, number[]>()
  world.on.send.push(({ member, correct }, { to, message, repair }) => {
    if (!correct || repair || message.kind !== 'dispersal' || message.header.empty || world.nowMs < world.gstMs) return
    const key = `${member} ${message.height}`
    const copies = (recent.get(key) ?? []).filter((atMs) => world.nowMs - atMs < deltaMs - SLACK_MS)
    copies.push(...to.map(() => world.nowMs))
    recent.set(key, copies)
    if (copies.length <= groupSize) return
    throw new Violation('pacing', `Member ${member} sent ${copies.length} copies within δ, and Y is ${groupSize}`)
  })
}

/** Values, symbols and proofs stay within the protocol's bound. The small messages, and repair, are apart. */
export function checkBytes(world: World): void {
  const { parameters, protocol } = world
  const bound = protocol.maxBytes?.(parameters)
  if (bound === undefined) return
  const sent = new Map<number, number>()
  world.on.send.push(({ correct }, { to, message, repair }) => {
    if (!correct || repair || payloadBytes(message) === 0 || world.nowMs < world.gstMs) return
    // A transfer counts at the height that let it start.
    const height = isTransferBody(message) ? message.transfer : message.height
    const bytes = (sent.get(height) ?? 0) + payloadBytes(message) * to.length
    sent.set(height, bytes)
    if (bytes <= bound) return
    throw new Violation('bytes', `Correct members sent over ${bound} bytes of values for height ${height}`)
  })
}
