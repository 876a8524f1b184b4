// The committee, and changes of it, over HTTP.
import type { Dare, Plan } from '@dare-consensus/service'
import * as z from 'zod'
import { FileError, toError } from '../errors.js'
import { DIALS_ONLY, isForeign } from '../home/addresses.js'
import { parseVersioned } from '../home/versioned.js'
import { Challenges } from './approval.js'
import { membersReport, planReport } from './committees.js'
import { differences } from './differences.js'
import type { Exchange } from './exchange.js'
import { refusal } from './refusal.js'
import type { Route } from './server.js'
import { type Approved, type Checked, notAMember, type PlanReport, type Wishes } from './shapes.js'

const MAX_BODY_BYTES = 2 ** 20
const LOOPBACK = /^\/(ip4\/127\.|ip6\/::1\/|dns[46]?\/localhost\/)/

const words = z.array(z.string().max(1024)).max(1024).optional()
const whole = z.int().min(0).optional()
const schema = z.strictObject({
  add: words,
  remove: words,
  move: words,
  renew: z.boolean().optional(),
  deltaMs: whole,
  window: whole,
  maxValueBytes: whole,
  committee: whole
})

function parseWishes(body: Uint8Array): Wishes {
  try {
    return parseVersioned(schema, JSON.parse(Buffer.from(body).toString()))
  } catch (error) {
    const fault = error instanceof FileError ? 'is no change' : 'is not JSON'
    throw refusal('BadRequestError', `The body ${fault}: ${toError(error).message}`)
  }
}

/** What only this command can know, since the service takes the addresses of any transport. */
function judgeAddresses(consensus: Dare, plan: Plan): string[] {
  const now = consensus.committee().members
  const known = new Set(now.flatMap(({ addresses }) => addresses))
  const isSpread = [...known].some((address) => !LOOPBACK.test(address))
  return plan.members.flatMap(({ peerId, addresses }) => {
    if (addresses.every((address) => known.has(address))) return []
    const foreign = addresses.filter(isForeign)
    const unusable = `dare cannot use ${foreign.join(', ')}. ${DIALS_ONLY}`
    if (foreign.length === addresses.length) throw refusal('InvalidPlanError', unusable)
    if (foreign.length > 0) return unusable
    const local = isSpread && addresses.every((address) => LOOPBACK.test(address))
    return local ? `${peerId} is on loopback, which members on other machines cannot dial.` : []
  })
}

function absentees(consensus: Dare, plan: Plan): string[] {
  const { members } = consensus.committee()
  const down = consensus
    .status()
    .links.filter(
      ({ member, connected }) => !connected && plan.members.some(({ peerId }) => peerId === members[member]?.peerId)
    )
  if (down.length === 0) return []
  const names = down.map(({ member }) => member).join(', ')
  return [
    `The plan keeps member ${names}, to which this node has no link. The change waits for every member that it keeps.`
  ]
}

/** @param identity as in key.json */
export function memberRoutes(consensus: Dare, identity: string): Route[] {
  const challenges = new Challenges(identity)

  function check(wishes: Wishes): PlanReport {
    const { role } = consensus.status()
    if (role !== 'member') throw refusal('NotAMemberError', notAMember(role, 'Only a member approves a change.'))
    const plan = consensus.planChange(wishes)
    const warnings = [...plan.warnings, ...judgeAddresses(consensus, plan), ...absentees(consensus, plan)]
    return planReport(consensus.committee(), { ...plan, warnings })
  }

  /** A plan that is adopted has all the approvals that it needs. */
  function tally(plan: PlanReport): Approved {
    const { quorum: needed } = consensus.status()
    const change = consensus.pendingChange()
    const standing = change?.plans.find(({ id }) => id === plan.id)?.approvers.length ?? 0
    return { plan, approvals: change?.adopted?.plan.id === plan.id ? needed : standing, needed }
  }

  async function sendPlan(exchange: Exchange): Promise<void> {
    const plan = check(parseWishes(await exchange.body(MAX_BODY_BYTES, 'a change')))
    const checked: Checked = { ...tally(plan), challenge: challenges.issue() }
    exchange.json(checked)
  }

  async function decide(wishes: Wishes, plan: PlanReport, signal: AbortSignal): Promise<Approved> {
    const before = tally(plan)
    const { member = -1 } = consensus.status()
    const dissents = consensus
      .pendingChange()
      ?.plans.some(({ id, approvers }) => id !== plan.id && approvers.includes(member))
    // A quorum of late or repeated approvals would adopt it anew, and the dealing would start again.
    if (before.approvals === before.needed && dissents !== true) return before
    try {
      return { ...(await consensus.approveChange(wishes, { signal })), plan }
    } catch (error) {
      // The others' approvals may have been enough while this one was on its way.
      const now = consensus.committee()
      const inForce = now.number === plan.committee + 1 && differences(now, plan).length === 0
      if (inForce || consensus.pendingChange()?.adopted?.plan.id === plan.id)
        return { ...before, approvals: before.needed }
      throw error
    }
  }

  async function approve(exchange: Exchange): Promise<void> {
    const body = await exchange.body(MAX_BODY_BYTES, 'a change')
    challenges.check(exchange.request, body)
    const wishes = parseWishes(body)
    const plan = check(wishes)
    exchange.bePatient()
    exchange.json(await decide(wishes, plan, exchange.signal))
  }

  return [
    { method: 'GET', path: /^\/v1\/members$/, handle: (exchange) => exchange.json(membersReport(consensus)) },
    { method: 'POST', path: /^\/v1\/members\/plan$/, handle: sendPlan },
    { method: 'POST', path: /^\/v1\/members\/approve$/, handle: approve }
  ]
}
