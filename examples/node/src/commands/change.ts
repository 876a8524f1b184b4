import { setTimeout as sleep } from 'node:timers/promises'
import { approvalHeaders } from '../api/approval.js'
import { differences } from '../api/differences.js'
import type { Approved, Checked, MembersReport, PlanReport, Wishes } from '../api/shapes.js'
import { Client } from '../client/client.js'
import { TimeoutError, UsageError } from '../errors.js'
import { identityHex, readKey } from '../home/key-file.js'
import { print, printable, printJson, remark } from '../output.js'
import { showProgress } from '../progress.js'
import type { HomeOptions } from './member.js'
import { planLines, planName } from './members.js'

interface ChangeOptions
  extends HomeOptions, Pick<Wishes, 'add' | 'remove' | 'move' | 'renew' | 'window' | 'committee'> {
  delta?: number
  maxValue?: number
  dryRun?: true
  wait?: true
  timeout?: number
}

/** The plan that was waited for will not come into force. */
class PlanReplacedError extends Error {
  override readonly name = 'PlanReplacedError'
}

const POLL_MS = 100
const DOUBT = 'The approval may still count: dare members shows it.'

function wishesOf({ add, remove, move, renew, delta, window, maxValue, committee }: ChangeOptions): Wishes {
  const wishes = { add, remove, move, renew, deltaMs: delta, window, maxValueBytes: maxValue }
  if (Object.values(wishes).some((each) => each !== undefined)) return { ...wishes, committee }
  throw new UsageError('Say what changes, with --add, --remove, --move, --delta, --window, --max-value or --renew')
}

const encode = (wishes: Wishes): Buffer => Buffer.from(JSON.stringify(wishes))

/** @throws PlanReplacedError */
function isInForce(plan: PlanReport, now: MembersReport): boolean {
  const replaced = (how: string): Error => new PlanReplacedError(`Plan ${planName(plan)} ${how}. See dare members.`)
  if (now.committee > plan.committee) {
    if (differences(now, plan).length === 0) return true
    throw replaced(`is not in force: committee ${now.committee} has other members or settings`)
  }
  const { adopted, plans = [] } = now.change ?? {}
  if (adopted?.plan.id === plan.id) return false
  if (adopted?.fromHeight === undefined && plans.some(({ id }) => id === plan.id)) return false
  throw replaced(
    adopted === undefined ? 'has no approval left' : `was replaced by plan ${planName(adopted.plan)}, which is adopted`
  )
}

export async function change(options: ChangeOptions): Promise<void> {
  const { home, json, dryRun, wait, timeout } = options
  const wishes = wishesOf(options)
  const client = await Client.of(home)
  const signal = timeout === undefined ? undefined : AbortSignal.timeout(Math.ceil(1000 * timeout))
  const say = (line: string): void => {
    if (!json) print(line)
  }
  let waitsFor = async (): Promise<string> => (await client.status(AbortSignal.timeout(2000))).summary

  async function approve({ plan, challenge }: Checked): Promise<Approved> {
    // With the committee named, the plan that is approved is the one that was shown.
    const body = encode({ ...wishes, committee: plan.committee })
    const headers = approvalHeaders(identityHex((await readKey(home)).privateKey), challenge, body)
    return client.json<Approved>('/v1/members/approve', { body, headers, patient: true, signal, doubt: DOUBT })
  }

  async function awaitCommittee(plan: PlanReport): Promise<Pick<MembersReport, 'committee' | 'fromHeight'>> {
    for (;;) {
      const now = await client.json<MembersReport>('/v1/members', { signal, doubt: 'The approval stands.' })
      if (isInForce(plan, now)) return { committee: now.committee, fromHeight: now.fromHeight }
      waitsFor = () => Promise.resolve(printable(now.change?.waitsFor ?? ''))
      await sleep(POLL_MS)
    }
  }

  const endProgress = showProgress(async () => `Waiting: ${await waitsFor()}`)
  try {
    const checked = await client.json<Checked>('/v1/members/plan', { body: encode(wishes), signal })
    say(`Plan ${planName(checked.plan)}, for committee ${checked.plan.committee}:`)
    for (const line of planLines(checked.plan)) say(`  ${printable(line)}`)
    for (const warning of checked.plan.warnings) remark(`Warning: ${printable(warning)}`)

    const { plan, approvals, needed } = dryRun ? checked : await approve(checked)
    const count = `It has ${approvals} of the ${needed} approvals needed`
    say(
      dryRun ? `Nothing was approved. ${count}.` : `Approved. ${count}${approvals < needed ? '' : ', and is adopted'}.`
    )
    const outcome = wait ? await awaitCommittee(plan) : undefined
    if (outcome !== undefined) say(`Committee ${outcome.committee} is in force, from height ${outcome.fromHeight}.`)
    if (json) printJson({ plan, approvals: outcome === undefined ? approvals : needed, needed, ...outcome })
  } catch (thrown) {
    if (signal === undefined || thrown !== signal.reason) throw thrown
    const why = await waitsFor().catch(() => 'The node does not answer')
    throw new TimeoutError(`Not done in ${timeout ?? 0} s. ${why.replace(/\.?$/, '.')} ${DOUBT}`)
  } finally {
    endProgress()
  }
}
