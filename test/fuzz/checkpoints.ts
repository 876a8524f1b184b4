// The parsers of checkpoints: their signed bytes, their messages and their records.
import { deepStrictEqual, ok } from 'node:assert'
import { decodeMessage, encodeMessage, heldCheckpoint, recover } from '../../packages/core/src/index.js'
import { readMark } from '../../packages/core/src/storage/checkpoint-records.js'
import { decodeCheckpoint, encodeCheckpoint } from '../../packages/core/src/wire/checkpoint.js'
import { APPLICATION, certified, claim, deliver, pruningMember, take } from '../../packages/core/test/certified.js'
import { read } from '../../packages/core/test/member.js'
import { CLUSTER_ID, hex, sha256, standInKeys } from '../../packages/core/test/stand-ins.js'
import { mutateBytes } from './mutate.js'
import type { Target } from './targets.js'

const PEERS = [0, 1, 2]

/** A member that has skipped to the checkpoint, and is waiting for its index. */
function fetching(checkpoint: ReturnType<typeof certified>) {
  const member = pruningMember()
  claim(member, checkpoint.height)
  for (let tries = 0; tries < 8; tries++) {
    for (const { to, height } of member.sent('fetch')) member.hear(to[0], { kind: 'absent', height })
    for (const peer of PEERS) member.hear(peer, checkpoint.offer)
    member.wait(1)
  }
  member.step({ type: 'restore', id: 1, atLeast: 0 })
  member.wait(4)
  for (const peer of PEERS) member.hear(peer, checkpoint.offer)
  ok(member.sent('want-chunk').length > 0, 'The member is not fetching')
  return member
}

export function checkpoints(): Target {
  const { parameters } = pruningMember()
  const samples = [certified(parameters, 64), certified(parameters, 128, 0)].map(({ offer }) => offer.payload)
  return {
    refusals: [],
    attempt(random) {
      const changed = mutateBytes(random, random.one(samples), samples)
      const checkpoint = decodeCheckpoint(changed)
      if (checkpoint !== undefined) ok(hex(encodeCheckpoint(checkpoint)) === hex(changed), 'It has two encodings')
      return checkpoint !== undefined
    }
  }
}

/** Whatever decodes also goes to a member that is fetching, between the true chunks. */
export function checkpointMessages(): Target {
  const checkpoint = certified(pruningMember().parameters, 64, 12)
  const pieces = Array.from({ length: 13 }, (_, piece) => checkpoint.piece(piece))
  const about = { height: 0, checkpoint: 64 }
  const others = [
    checkpoint.offer,
    { ...about, kind: 'attest', checkpoint: 128, application: APPLICATION, digest: sha256(CLUSTER_ID) },
    { ...about, kind: 'keep', after: 3 },
    { ...about, kind: 'want-chunk', piece: 1 },
    { ...about, kind: 'no-chunk', piece: 1 },
    { kind: 'poll', height: 0 }
  ] as const
  const encode = (message) => Buffer.concat(encodeMessage(message))
  const samples = [...others, pieces[0], pieces[1]].map(encode)
  const genuine = new Set(pieces.map(({ payload }) => hex(payload)))
  let member = fetching(checkpoint)
  return {
    refusals: ['MalformedMessageError'],
    attempt(random) {
      if (member.blamed.length > 1 || member.did('restored').length > 0) member = fetching(checkpoint)
      const asked = random.one(member.sent('want-chunk').slice(-3))
      const [from] = asked.to
      if (random.below(8) === 0) member.hear(from, pieces[asked.piece])
      const sample = random.below(4) === 0 ? encode(pieces[asked.piece]) : random.one(samples)
      const message = decodeMessage(mutateBytes(random, sample, samples))
      deepStrictEqual(decodeMessage(encode(message)), message)
      member.hear(from, message)
      ok(member.replica.delivered === checkpoint.height, 'A changed checkpoint was skipped to')
      for (const [key, bytes] of member.store) {
        ok(!key.startsWith('chunk/') || genuine.has(hex(bytes)), 'A changed chunk was stored')
      }
      return true
    }
  }
}

/** As if damage had slipped past the store's checksums. */
export function checkpointRecords(): Target {
  const taking = pruningMember()
  const { parameters } = taking
  const checkpoint = certified(parameters, 64)
  deliver(taking, 128)
  for (const height of [64, 128]) take(taking, height)
  taking.hear(0, checkpoint.offer)
  const skipped = fetching(checkpoint)
  skipped.hear(skipped.sent('want-chunk')[0].to[0], checkpoint.piece(0))
  const places = [taking, skipped].flatMap(({ store }) =>
    [...store.keys()].filter((key) => /^(checkpoints|skipped|mark)/.test(key)).map((key) => ({ store, key }))
  )
  const samples = places.map(({ store, key }) => store.get(key)!)
  return {
    refusals: ['DamagedRecordError'],
    attempt(random) {
      const { store, key } = random.one(places)
      const changed = new Map(store).set(key, mutateBytes(random, store.get(key)!, samples))
      if (key.startsWith('mark')) read(changed, readMark(key))
      const held = heldCheckpoint(read(changed, recover(parameters)), CLUSTER_ID, standInKeys(3, parameters.quorum))
      ok(held === undefined || (held.height === 64 && held.chunks === 5), 'A changed checkpoint was accepted')
      return true
    }
  }
}
