import { toError } from '../errors.js'
import type { Failure } from './shapes.js'

/** The HTTP status of each error that a client may cause. Any other is the node's own failure. */
const STATUSES = {
  BadRequestError: 400,
  UnauthorizedError: 401,
  ForbiddenError: 403,
  NotAMemberError: 403,
  NotFoundError: 404,
  NotDecidedError: 404,
  NoValueError: 404,
  NoMachineError: 404,
  InvalidMachineError: 404,
  MethodNotAllowedError: 405,
  RequestTimeoutError: 408,
  PrunedError: 410,
  ValueTooLargeError: 413,
  InvalidValueError: 422,
  InvalidPlanError: 422,
  CommandError: 422,
  QueueFullError: 429,
  TooManyRequestsError: 429,
  HeadersTooLargeError: 431,
  StoppedError: 503,
  OutcomeUnknownError: 503,
  DivergedError: 503,
  MachineMismatchError: 503,
  NotServedError: 503,
  TooManyResultsError: 507
}

export function refusal(name: keyof typeof STATUSES, message: string): Error {
  return Object.assign(new Error(message), { name })
}

export function describeFailure(thrown: unknown): { status: number; body: Failure } {
  const { name, message } = toError(thrown)
  return { status: new Map(Object.entries(STATUSES)).get(name) ?? 500, body: { error: { name, message } } }
}
