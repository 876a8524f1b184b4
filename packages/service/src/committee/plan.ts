// Turns what an operator asks for into a plan, and refuses a mistake before anything is approved.
import {
  draftPlan,
  InvalidPlanError as Unfit,
  type Parameters,
  parametersOf,
  type Plan as Draft,
  planDigest,
  resolveParameters
} from '@dare-consensus/core'
import { sha256 } from '@dare-consensus/crypto'
import { describe, kindOf } from '../arguments.js'
import { addressFlaws, namesPlace } from '../cluster/addresses.js'
import { InvalidPlanError, toError } from '../errors.js'
import { toHex } from '../hex.js'
import type { Options } from '../options.js'
import { warnOfUnknownOptions } from '../unknown-options.js'
import type { ChangeInit, Plan } from './api.js'
import type { Committees } from './committees.js'
import { listOf, parsePeerId, parsePeers, type Peer } from './peers.js'

function refuse(reason: string): never {
  throw new InvalidPlanError(reason)
}

/** Addresses that stay are not judged again, since the cluster already runs with them. */
function checkAddresses(committees: Committees, plan: Draft, changed: readonly Peer[]): void {
  const isChanged = ({ peerId }: Peer): boolean => changed.some((each) => each.peerId === peerId)
  const peers = plan.members.map((seat) => committees.peer(seat))
  // Of two that share an address, the later is blamed.
  const ordered = peers.toSorted((a, b) => Number(isChanged(a)) - Number(isChanged(b)))
  for (const { member, address, what } of addressFlaws(ordered)) {
    const peer = ordered[member]
    const named = what.replace(/member (\d+)'s/, (_, other: string) => `${ordered[Number(other)]?.peerId ?? ''}'s`)
    if (peer !== undefined && isChanged(peer)) refuse(`The address ${address} ${named}`)
  }
  const nowhere = changed.flatMap(({ addresses }) => addresses).find((address) => !namesPlace(address))
  if (nowhere !== undefined) refuse(`The address ${nowhere} names no host`)
}

function checkProvable({ stark, membership }: Options, { members, maxValueBytes }: Parameters): void {
  try {
    stark
      ?.open({ clusterId: membership.clusterId, members, maxValueBytes })
      .close()
      .catch(() => undefined)
  } catch (cause) {
    throw new InvalidPlanError(`The members could not prove their largest value. ${toError(cause).message}`, { cause })
  }
}

/** @throws InvalidPlanError */
export function draft(options: Options, committees: Committees, init: ChangeInit): Draft {
  if (Object(init) !== init) refuse(`A change is an object such as { add: [address] }, not ${kindOf(init)}`)
  const known = { add: true, remove: true, move: true, renew: true, committee: true } as const
  warnOfUnknownOptions('A change', init, { ...known, deltaMs: true, window: true, maxValueBytes: true })
  const { founding, seated } = committees
  const { committee = seated.number, renew, deltaMs, window, maxValueBytes } = init
  if (committee !== seated.number)
    refuse(`The plan is for committee ${describe(committee)}, and this is committee ${seated.number}`)
  const add = parsePeers('add', init.add, refuse)
  const move = parsePeers('move', init.move, refuse)
  const remove = listOf('remove', init.remove, refuse).map((each) => parsePeerId(each, refuse))
  let plan
  try {
    plan = draftPlan(founding.parameters, seated, { add, remove, move, deltaMs, window, maxValueBytes })
  } catch (error) {
    throw error instanceof Unfit ? new InvalidPlanError(error.message) : error
  }
  const form = ({ members, terms }: Pick<Draft, 'members' | 'terms'>): string => JSON.stringify([members, terms])
  if (renew !== true && form(plan) === form(seated)) {
    refuse(`The plan changes nothing in committee ${seated.number}. To renew the shares alone, say so`)
  }
  checkAddresses(committees, plan, [...add, ...move])
  checkProvable(options, parametersOf(founding.parameters, plan))
  return plan
}

function warningsOf(now: Parameters, then: Parameters): string[] {
  const faults = ({ faulty }: Parameters): string => `${faulty} ${faulty === 1 ? 'fault' : 'faults'}`
  const usual = resolveParameters({ members: then.members }).window
  return [
    then.faulty < now.faulty && `It will tolerate ${faults(then)}, where it now tolerates ${faults(now)}.`,
    then.members > now.members &&
      then.window === now.window &&
      then.window < usual &&
      `The window stays at ${then.window}. For ${then.members} members ${usual} is quicker, unless validate depends on a window of 1.`
  ].filter((warning) => warning !== false)
}

/** @param plan for the committee that is seated */
export function exportPlan(committees: Committees, plan: Draft): Plan {
  return {
    id: toHex(planDigest(sha256, plan)),
    committee: plan.committee,
    members: plan.members.map((seat) => committees.peer(seat)),
    settings: committees.settings(plan),
    warnings: warningsOf(committees.parameters, parametersOf(committees.founding.parameters, plan))
  }
}
