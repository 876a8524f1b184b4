// Reads JSON that people may have edited. Every refusal names its field.
import * as z from 'zod'
import { kindOf } from './arguments.js'

/** Spaces, letter case and a leading 0x do not matter. */
export function hexField(bytes: number): z.ZodType<string> {
  return z
    .string()
    .transform((text) => text.replace(/\s/g, '').toLowerCase().replace(/^0x/, ''))
    .refine((text) => text.length === 2 * bytes && /^[0-9a-f]*$/.test(text), `expected ${2 * bytes} hex digits`)
}

/** A string that `normalise` rewrites in its one canonical form, or throws on. `flaw` may then say why. */
export function textField(
  expected: string,
  normalise: (text: string) => string,
  flaw?: (text: string) => string | undefined
): z.ZodType<string> {
  return z.string().transform((text, context) => {
    try {
      return normalise(text.trim())
    } catch {
      const [shown, cause] = [JSON.stringify(text.slice(0, 100)), flaw?.(text.trim())]
      const message =
        cause === undefined ? `expected ${expected}, not ${shown}` : `${shown} ${cause}: expected ${expected}`
      context.addIssue({ code: 'custom', message })
      return z.NEVER
    }
  })
}

/** Checks the version before all else, since another version may have other fields. */
export function readVersioned<T>(
  what: string,
  schema: z.ZodType<T>,
  input: unknown,
  Refusal: new (message: string) => Error
): T {
  const unparsed = Array.isArray(input) || ArrayBuffer.isView(input) || input instanceof Promise
  if (typeof input !== 'object' || input === null || unparsed) {
    throw new Refusal(`The ${what} must be a JSON object, not ${kindOf(input)}`)
  }
  if (!('version' in input)) {
    const hint = what in input ? `. This object holds a ${what}, and is not one: pass its field ${what}` : ''
    throw new Refusal(`The ${what} has no version${hint}`)
  }
  if (input.version !== 1) {
    throw new Refusal(`The ${what} has the unknown version ${JSON.stringify(input.version)}; this release reads 1`)
  }
  const result = schema.safeParse(input)
  if (result.success) return result.data
  const { path = [], message = '' } = result.error.issues[0] ?? {}
  const field = path.length === 0 ? '' : `, field ${z.core.toDotPath(path)}`
  throw new Refusal(`In the ${what}${field}: ${message.replace(/^Invalid input: /, '')}`)
}
