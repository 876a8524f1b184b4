// `dare execute` and `dare query`.
import { randomUUID } from 'node:crypto'
import { type Answer, MAX_CALL_BYTES } from '../api/shapes.js'
import { refusal } from '../api/refusal.js'
import { type CallOptions, Client } from '../client/client.js'
import { TimeoutError, toError, UsageError } from '../errors.js'
import { readUpTo } from '../files.js'
import { parseJson } from '../home/json.js'
import { decodeText } from '../home/text.js'
import { escapeId } from '../machine/id.js'
import { formatSize, print, printJson } from '../output.js'
import { showProgress } from '../progress.js'
import { shellWord } from '../shell.js'
import type { HomeOptions } from './member.js'

interface Options extends HomeOptions {
  timeout?: number
}

/** After these, nobody can say whether the command ran. */
const IN_DOUBT = new Set(['TimeoutError', 'StoppedError', 'OutcomeUnknownError', 'DivergedError'])

/** Clean JSON goes on as it is, so that no number is rounded on the way. */
function cleanJson(subject: string, text: string): string {
  try {
    JSON.parse(text)
    return text
  } catch {
    // It may still have one plain meaning.
  }
  try {
    return JSON.stringify(parseJson(subject, text), (_name, value: unknown) => {
      if (value === Infinity || value === -Infinity) throw new Error(`${subject} has a number that is too large`)
      return value
    })
  } catch (thrown) {
    const why = thrown instanceof RangeError ? `${subject} is nested too deeply` : toError(thrown).message
    throw new UsageError(`${why}. Keep the shell from taking the quotes, as in '{"name":"a"}' or '"a"'.`)
  }
}

async function readBody(subject: string, typed: string): Promise<Buffer> {
  const bytes = typed === '-' ? await readUpTo('-', MAX_CALL_BYTES) : Buffer.from(typed)
  if (bytes.length > MAX_CALL_BYTES) {
    throw refusal('ValueTooLargeError', `${subject} is over the limit of ${formatSize(MAX_CALL_BYTES)} of JSON`)
  }
  return Buffer.from(cleanJson(subject, decodeText(subject, bytes)))
}

async function call(path: string, request: CallOptions, { home, json, timeout }: Options): Promise<void> {
  const client = await Client.of(home)
  const signal = timeout === undefined ? undefined : AbortSignal.timeout(Math.ceil(1000 * timeout))
  const summary = async (): Promise<string> => (await client.status(AbortSignal.timeout(2000))).summary
  const endProgress = showProgress(async () => `Waiting: ${await summary()}`)
  let answer: Answer
  try {
    answer = await client.json<Answer>(path, { ...request, patient: true, signal })
  } catch (thrown) {
    if (signal === undefined || thrown !== signal.reason) throw thrown
    throw new TimeoutError(`No answer in ${timeout ?? 0} s. ${await summary().catch(() => 'The node does not answer')}`)
  } finally {
    endProgress()
  }
  if (json) printJson({ result: answer.result, height: answer.height })
  else print(JSON.stringify(answer.result, undefined, 2))
}

/** A command always gets an id, so that one whose answer is lost can be repeated safely. */
export async function execute(
  command: string,
  { id = randomUUID(), ...options }: Options & { id?: string }
): Promise<void> {
  const key = escapeId(Buffer.from(id))
  if (key.length === 0 || key.length > 256) {
    throw new UsageError('--id takes 1 to 256 characters, where a byte that is not visible ASCII counts as three')
  }
  const body = await readBody('The command', command)
  const doubt = `The command may still run. To have it run once, repeat it on any member with --id ${shellWord(key)}`
  await call('/v1/execute', { body, headers: { 'idempotency-key': key }, doubt }, options).catch((thrown: unknown) => {
    const error = toError(thrown)
    if (IN_DOUBT.has(error.name)) error.message = `${error.message.replace(/\.?$/, '.')} ${doubt}`
    throw error
  })
}

export async function query(request: string | undefined, options: Options & { stale?: true }): Promise<void> {
  const body = request === undefined ? Buffer.alloc(0) : await readBody('The request', request)
  await call(options.stale ? '/v1/query?stale' : '/v1/query', { body }, options)
}
