// How a command or a query ended. It is the same on every member.
import { InvalidValueError, OutcomeUnknownError } from '@dare-consensus/service'
import {
  CommandError,
  IdReusedError,
  InvalidSignatureError,
  MalformedError,
  TooManyResultsError,
  toError
} from '../errors.js'
import { EMPTY, type Reader, textOf, utf8, WIDE, type Writer } from './bytes.js'
import { decodeTrusted } from './data.js'
import { MAX_MESSAGE_LENGTH } from './limits.js'

const KINDS = ['returned', 'threw', 'malformed', 'forged', 'expired', 'reused', 'full'] as const

export interface Outcome {
  kind: (typeof KINDS)[number]
  height: number
  /** The encoded result, or the text of what was thrown. */
  payload: Uint8Array
  /** What was thrown here. It is never stored or sent. */
  cause?: unknown
}

export const refusal = (kind: Outcome['kind'], height: number): Outcome => ({ kind, height, payload: EMPTY })

export function writeOutcome(writer: Writer, { kind, height, payload }: Outcome): Writer {
  return writer.uint(KINDS.indexOf(kind), 1).uint(height, WIDE).bytes(payload)
}

/** It takes the rest of the input. */
export function readOutcome(reader: Reader): Outcome {
  const kind = KINDS[reader.uint(1)]
  if (kind === undefined) throw new MalformedError('An outcome is of no known kind')
  return { kind, height: reader.uint(WIDE), payload: reader.rest() }
}

const RUNTIME_ERRORS = [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError, AggregateError]
const RUNTIME_TEXT =
  'The machine threw a TypeError, a RangeError or the like. Their texts differ between runtimes, so members do not pass them on. Throw a plain Error to tell the caller why.'

function isOfRuntime(error: Error): boolean {
  if (RUNTIME_ERRORS.some((type) => error instanceof type) || error instanceof DOMException) return true
  // Firefox's overflow of the stack, and Node's own modules.
  return error.name === 'InternalError' || ('code' in error && String(error.code).startsWith('ERR_'))
}

function sharedText(thrown: unknown): string {
  try {
    if (thrown instanceof Error && isOfRuntime(thrown)) return RUNTIME_TEXT
    const text = typeof thrown === 'object' ? (thrown as { message?: unknown }).message : thrown
    if (typeof text === 'string') return text.slice(0, MAX_MESSAGE_LENGTH)
  } catch {
    // Null, or a getter that throws in its turn.
  }
  return 'The machine threw something that has no message'
}

export const failure = (cause: unknown, height: number): Outcome => ({
  kind: 'threw',
  height,
  payload: utf8(sharedText(cause)),
  cause
})

/** The result, or else the error that the caller gets. */
export function resultOf({ kind, payload, cause }: Outcome): unknown {
  switch (kind) {
    case 'returned':
      return decodeTrusted(payload)
    case 'threw': {
      const text = textOf(payload)
      if (cause === undefined) throw new CommandError(text)
      throw new CommandError(text === RUNTIME_TEXT ? toError(cause).message : text, { cause })
    }
    case 'malformed':
      throw new InvalidValueError('The members cannot decode what was sent')
    case 'forged':
      throw new InvalidSignatureError("The members do not accept the command's signature as this client's")
    case 'expired':
      throw new OutcomeUnknownError(
        'The command expired before an answer came, and may have run. Pass an id to make a retry safe.'
      )
    case 'reused':
      throw new IdReusedError('This client has used the id for another command. Give each command its own.')
    case 'full':
      throw new TooManyResultsError(
        'The members keep as many results for this caller as they will, so the command did not run. Older ones expire as the log grows.'
      )
  }
}
