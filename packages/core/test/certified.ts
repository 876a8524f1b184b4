// A certified checkpoint of a log that a test makes up, and the messages that bring it to a lone member.
import type { Parameters } from '../src/index.js'
import { advanceHead } from '../src/log/schedule.js'
import { join } from '../src/model/bytes.js'
import { checkpointStatement } from '../src/model/checkpoint.js'
import { firstHead, owner } from '../src/model/turn.js'
import { checkpointBody, encodeCheckpoint } from '../src/wire/checkpoint.js'
import { Member } from './member.js'
import { certify, nothingFrom, quorumSignature, sha256, text } from './stand-ins.js'

export const APPLICATION = 'test'

/** In this log, every opener opens with "nothing". */
export const decisionAt = (parameters: Parameters, height: number) =>
  certify('commit', 1, nothingFrom(owner(parameters, height), true), height)

export function certified(parameters: Parameters, height: number, count = 5) {
  let head = firstHead(parameters)
  while (head.height < height) head = advanceHead(parameters, head, decisionAt(parameters, head.height + 1).header)
  const chunks = Array.from({ length: count }, (_, index) => text(`chunk ${index} at ${height}`))
  const index = join(chunks.map(sha256))
  const checkpoint = { head, application: APPLICATION, root: sha256(index), chunks: count, bytes: join(chunks).length }
  const signature = quorumSignature(checkpointStatement(sha256(encodeCheckpoint(checkpoint))), height)
  const body = checkpointBody({ height, checkpoint, signature, decision: decisionAt(parameters, height) }, true)
  return {
    height,
    chunks,
    offer: { ...body, height: 0 },
    piece: (piece: number) =>
      ({ kind: 'chunk', height: 0, checkpoint: height, piece, payload: [index, ...chunks][piece] }) as const
  }
}

/** Member 3, with an application. */
export function pruningMember(settings = {}) {
  const member = new Member(3, settings)
  member.checkpoints = { application: APPLICATION, prunes: true }
  member.restart()
  return member
}

export function claim(member: Member, height: number) {
  for (const peer of [0, 1, 2])
    member.hear(peer, { kind: 'status', height, certificate: decisionAt(member.parameters, height) })
}

export function value(member: Member, height: number) {
  return { kind: 'value', height, certificate: decisionAt(member.parameters, height), payload: text('') } as const
}

export function deliver(member: Member, to: number) {
  while (member.replica.delivered < to) member.hear(0, value(member, member.replica.delivered + 1))
}

export function take(member: Member, height: number, chunks = certified(member.parameters, height).chunks) {
  member.chunks = [...chunks]
  member.step({ type: 'take', id: height, height })
  member.wait(0)
}
