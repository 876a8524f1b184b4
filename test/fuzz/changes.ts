// The parsers of a change of members, with real keys.
import { deepStrictEqual, ok } from 'node:assert'
import { loadBlsSync, sha256 } from '@dare-consensus/crypto'
import { draftPlan, openCharter, resolveParameters, signedBytes } from '../../packages/core/src/index.js'
import { charterOf } from '../../packages/core/src/membership/charter.js'
import { Rules } from '../../packages/core/src/membership/rules.js'
import { AS_FOUNDED, committeeStatement } from '../../packages/core/src/model/committee.js'
import { readMembership } from '../../packages/core/src/storage/membership-records.js'
import {
  decodeMembership,
  encodeChangeEntry,
  encodeCommittee,
  encodeMembership
} from '../../packages/core/src/wire/membership.js'
import { read } from '../../packages/core/test/member.js'
import { CLUSTER_ID, headerOf } from '../../packages/core/test/stand-ins.js'
import type { Random } from '../lab/random.js'
import { mutateBytes } from './mutate.js'

/** One member adds another. `states` has what stands before each of the two entries, and after them. */
function change() {
  const bls = loadBlsSync()
  const share = new Uint8Array(32).fill(1)
  const signer = bls.signer(share)
  const parameters = resolveParameters({ members: 1 })
  const founding = { parameters, members: [{ peerId: 'founder', addresses: [], publicShare: signer.publicShare }] }
  const rules = new Rules({ founding, hash: sha256, resharing: bls.resharing })
  const add = [{ peerId: 'newcomer', addresses: ['/ip4/127.0.0.1/tcp/9'] }]
  const plan = draftPlan(parameters, rules.founders, { add, remove: [], move: [] })
  const { commitments } = bls.resharing.deal(share, { occasion: CLUSTER_ID, members: 2, threshold: 2 })
  const receipts = plan.members.map(({ peerId }) => ({ peerId, signature: new Uint8Array(8) }))
  const entries = [
    encodeChangeEntry({ approval: plan }),
    encodeChangeEntry({ dealing: { adoption: 1, commitments, receipts } })
  ]
  const states = [AS_FOUNDED]
  const advance = (at: number, value: Uint8Array) =>
    rules.advance(states[at], at + 1, { ...headerOf(value, 0), protocol: true }, value)
  for (const [at, entry] of entries.entries()) states.push(advance(at, entry))
  const { next } = states[2]
  const statement = committeeStatement(sha256(encodeCommittee(next)))
  const charter = charterOf(next, signer.sign(signedBytes(sha256, CLUSTER_ID, next.fromHeight, statement)))
  const keys = { hash: sha256, verify: (message, signature) => bls.verify(signer.publicShare, message, signature) }
  return { entries, states, advance, charter, keys, next }
}

/** A faulty member can have any bytes decided, and whatever comes of them must be stored and read again. */
function entries() {
  const { entries: samples, states, advance } = change()
  return {
    refusals: [],
    attempt(random: Random) {
      const at = random.below(2)
      const state = advance(at, mutateBytes(random, samples[at], samples))
      const encoded = encodeMembership(state)
      deepStrictEqual(encodeMembership(decodeMembership(encoded)), encoded)
      return state !== states[at]
    }
  }
}

function charters() {
  const { charter, keys, next } = change()
  return {
    refusals: [],
    attempt(random: Random) {
      const opened = openCharter(keys, CLUSTER_ID, mutateBytes(random, charter, [charter]), 0)
      if (typeof opened === 'string') return false
      ok(Buffer.compare(encodeCommittee(opened), encodeCommittee(next)) === 0, 'A changed committee was accepted')
      return true
    }
  }
}

function records() {
  const samples = change().states.slice(1).map(encodeMembership)
  return {
    refusals: ['DamagedRecordError'],
    attempt(random: Random) {
      const changed = mutateBytes(random, random.one(samples), samples)
      read(new Map([[random.one(['membership', 'standing']), changed]]), readMembership())
      return true
    }
  }
}

export const CHANGE_TARGETS = { 'change-entries': entries, charters, 'membership-records': records }
