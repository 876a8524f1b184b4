import { setMaxListeners } from 'node:events'
import { stat } from 'node:fs/promises'
import { refusal } from '../api/refusal.js'
import { type NodeStatus, notAMember, type Proposed } from '../api/shapes.js'
import { Client } from '../client/client.js'
import { TimeoutError, toError, UsageError } from '../errors.js'
import { fail } from '../exit.js'
import { readValue } from '../files.js'
import { formatSize, print, printJson } from '../output.js'
import { showProgress } from '../progress.js'
import type { HomeOptions } from './member.js'

const MAX_AT_ONCE = 64
/** As much as a node takes at once, so reading further ahead would only fill our memory. */
const MAX_BYTES_AT_ONCE = 128 * 2 ** 20
const DOUBT = 'The value may still be decided: look in the log before proposing it again.'

/** How many of these files may be in memory together. A pipe may turn out to be as large as any value. */
async function concurrency(files: string[], maxValueBytes: number): Promise<number> {
  let largest = 1
  for (const file of files) {
    const found = await stat(file).catch(() => undefined)
    largest = Math.max(largest, found?.isFile() === true ? Math.min(found.size, maxValueBytes) : maxValueBytes)
  }
  return Math.max(2, Math.min(MAX_AT_ONCE, Math.floor(MAX_BYTES_AT_ONCE / largest)))
}

function describe(now: NodeStatus, before: NodeStatus): string {
  if (now.state !== 'healthy' && now.state !== 'degraded') return `Waiting: ${now.summary}`
  const [first] = now.phases
  const phase = first === undefined ? '' : `height ${first.height} is in ${first.phase}, and `
  return `Waiting: ${phase}${formatSize(Math.max(0, now.bytesSent - before.bytesSent))} has gone to the other members`
}

/** One file's failure does not hold back the others. */
export async function propose(files: string[], options: HomeOptions & { timeout?: number }): Promise<void> {
  if (files.filter((file) => file === '-').length > 1) throw new UsageError('Standard input can be read only once')
  const client = await Client.of(options.home)
  const { timeout } = options
  const signal = timeout === undefined ? undefined : AbortSignal.timeout(Math.ceil(1000 * timeout))
  if (signal !== undefined) setMaxListeners(0, signal)
  const before = await client.status(signal)
  if (before.member === null) throw refusal('NotAMemberError', notAMember(before.role))

  let diagnosis: Promise<string> | undefined
  async function timedOut(offered: boolean): Promise<TimeoutError> {
    diagnosis ??= client.status(AbortSignal.timeout(5000)).then(
      ({ summary }) => summary,
      () => 'The node does not answer'
    )
    const fate = offered ? 'It may still be decided, so look in the log before proposing it again' : 'It was not sent'
    return new TimeoutError(`No decision in ${timeout ?? 0} s. ${await diagnosis}. ${fate}.`)
  }

  async function proposeOne(file: string): Promise<void> {
    const body = await readValue(file, before.maxValueBytes)
    const offered = signal?.aborted !== true
    let result: Proposed
    try {
      result = await client.json<Proposed>('/v1/values', { body, patient: true, signal, doubt: DOUBT })
    } catch (thrown) {
      const { name, message } =
        signal !== undefined && thrown === signal.reason ? await timedOut(offered) : toError(thrown)
      const doubt = name === 'StoppedError' ? '. The value may still be decided.' : ''
      throw Object.assign(new Error(`${file}: ${message}${doubt}`), { name })
    }
    const { height, proposer, peerId, bytes, sha256 } = result
    if (options.json === true) printJson({ file, height, proposer, peerId, bytes, sha256 })
    else print(`${file}: decided at height ${height} (${formatSize(bytes)}, SHA-256 ${sha256})`)
  }

  const queue = files.values()
  const work = async (): Promise<void> => {
    for (const file of queue) await proposeOne(file).catch(fail)
  }
  const length = await concurrency(files, before.maxValueBytes)
  const endProgress = showProgress(async () => {
    const now = await client.status(AbortSignal.timeout(2000))
    return now.pendingProposals === 0 ? '' : describe(now, before)
  })
  await Promise.all(Array.from({ length }, work)).finally(endProgress)
}
