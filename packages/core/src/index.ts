/**
 * DARE and its replicated log, as a pure state machine. A driver feeds it inputs and carries out its effects.
 *
 * @example
 * ```ts
 * const parameters = resolveParameters({ members: 4 })
 * const reading = recover(parameters)
 * let next = reading.next()
 * while (!next.done) next = reading.next(store.get(next.value))
 *
 * const replica = createReplica({ parameters, clusterId, self, keys, recovered: next.value })
 * for (const effect of replica.step({ type: 'start' })) carryOut(effect)
 * ```
 *
 * @packageDocumentation
 */
export { heldCheckpoint } from './checkpoint/check.js'
export {
  createFollower,
  type Follower,
  type FollowerEffect,
  type FollowerInit,
  type FollowerInput
} from './checkpoint/follower.js'
export { CHECKPOINT_HEIGHTS, MAX_APPLICATION_LENGTH, MAX_CHUNK_BYTES, MAX_CHUNKS } from './model/checkpoint.js'
export type {
  CheckpointEffect,
  CheckpointInput,
  CheckpointJob,
  CheckpointJobResult,
  CheckpointsInit,
  CheckpointStatus
} from './runtime/checkpoint-effects.js'
export { chunkHash, pieceKey, type StoredCheckpoint } from './storage/checkpoint-records.js'
export { type Code, compute, type ComputeJob } from './runtime/compute.js'
export type { Effect, Input, Job, JobResult, Keys, Report } from './runtime/effects.js'
export { DamagedRecordError, InvalidPlanError, InvalidSettingsError, MalformedMessageError } from './model/errors.js'
export { type Certificate, type Entry, type Header, holdsValue } from './model/header.js'
export { createReplica, type Replica, type ReplicaInit } from './log/replica.js'
export type { Message, MessageKind } from './model/messages.js'
export { type Parameters, resolveParameters, type Settings } from './model/parameters.js'
export type { ProofSizes, Proven, Subject } from './model/proof-system.js'
export { decisionStatement, signedBytes, type Statement } from './model/statement.js'
export { entryKeys, entryRecords, readDecision, readEntry, type Reading, recoveryRecords } from './storage/records.js'
export { recover, type Recovered } from './storage/restart.js'
export { maxPayloadBytes } from './wire/admission.js'
export { decodeMessage, encodeMessage, MAX_ENVELOPE_BYTES } from './wire/codec.js'
export {
  createParticipant,
  type Participant,
  type ParticipantEffect,
  type ParticipantInit,
  type ParticipantInput
} from './log/participant.js'
export type { Changing } from './log/log.js'
export type { ChangesInit } from './membership/changes.js'
export { charteredCommittee, MAX_CHARTER_BYTES, openCharter } from './membership/charter.js'
export { latestShare, shareName } from './membership/keyring.js'
export { draftPlan, planDigest, type Wishes } from './membership/plan.js'
export type { AdoptionView, CommitteeView, Hindrance, MemberView, PlanView } from './membership/view.js'
export {
  addressesOf,
  type Committee,
  type Founding,
  foundingCommittee,
  parametersOf,
  type Plan,
  type Receipt,
  type Seat,
  type Terms
} from './model/committee.js'
export type { PublicResharing, Resharing } from './model/resharing.js'
export type {
  ChangeEffect,
  ChangeInput,
  ChangeJob,
  ChangeJobResult,
  EnterEffect,
  Peer,
  SeatEffect
} from './runtime/change-effects.js'
export { readCommittees } from './storage/membership-records.js'
