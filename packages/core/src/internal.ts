// For this project's simulator alone, which depends on one exact version of core. Any of it may change in any release.
export { join, sameBytes, SIGNATURE_BYTES, toHex } from './model/bytes.js'
export { Agreement, type AgreementBody } from './agreement/agreement.js'
export { DARE_PHASES, type DarePhases } from './height/dare.js'
export { whenAcceptable } from './disperser/examine.js'
export { agreementLeader, firstViewLed, leadsDispersal, viewsPerRotation } from './model/leaders.js'
export { nothing, sameHeader } from './model/header.js'
export { Log } from './log/log.js'
export {
  type Body,
  type ChangeBody,
  type CheckpointBody,
  isChangeBody,
  isCheckpointBody,
  isTransferBody,
  payloadBytes
} from './model/messages.js'
export { Context } from './runtime/context.js'
export { isSmall, lagHeights, maxOpenTransfers, SMALL_VALUE_BYTES } from './model/parameters.js'
export { claimHash, UNLOCKED } from './model/statement.js'
export { readShelf } from './storage/checkpoint-records.js'
export { readHead } from './storage/records.js'
export { readMembership } from './storage/membership-records.js'
export { type Membership, receiptStatement } from './model/committee.js'
export { decodeChangeEntry, encodeChangeEntry } from './wire/membership.js'
