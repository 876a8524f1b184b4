import * as z from 'zod'
import { FileError } from '../errors.js'

/** Checks a home's own file, the version first. A refusal names the field, and quotes no value but the version. */
export function parseVersioned<T>(schema: z.ZodType<T>, json: unknown): T {
  const { version } = Object(json) as { version?: unknown }
  if (typeof version === 'number' && version !== 1) {
    throw new FileError(`the version ${version} is unknown; this release reads 1`)
  }
  const { data, error } = schema.safeParse(json)
  if (error === undefined) return data
  const faults = error.issues.slice(0, 3).map(({ path, message }) => {
    const text = message.replace(/^Invalid input: /, '')
    return path.length === 0 ? text : `field ${z.core.toDotPath(path)}: ${text}`
  })
  throw new FileError(faults.join('; '))
}
