// Reads JSON that people may have edited. Every refusal names its field.
import * as z from 'zod'

/** Spaces, letter case and a leading 0x do not matter. */
export function hexField(bytes: number): z.ZodType<string> {
  return z
    .string()
    .transform((text) => text.replace(/\s/g, '').toLowerCase().replace(/^0x/, ''))
    .refine((text) => text.length === 2 * bytes && /^[0-9a-f]*$/.test(text), `expected ${2 * bytes} hex digits`)
}

/** A string that `normalise` rewrites in its one canonical form, or throws on. */
export function textField(expected: string, normalise: (text: string) => string): z.ZodType<string> {
  return z.string().transform((text, context) => {
    try {
      return normalise(text.trim())
    } catch {
      context.addIssue({ code: 'custom', message: `expected ${expected}, not ${JSON.stringify(text.slice(0, 100))}` })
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
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new Refusal(`The ${what} must be a JSON object`)
  }
  if (!('version' in input)) throw new Refusal(`The ${what} has no version`)
  if (input.version !== 1) {
    throw new Refusal(`The ${what} has the unknown version ${JSON.stringify(input.version)}; this release reads 1`)
  }
  const result = schema.safeParse(input)
  if (result.success) return result.data
  const { path = [], message = '' } = result.error.issues[0] ?? {}
  const field = path.length === 0 ? '' : `, field ${z.core.toDotPath(path)}`
  throw new Refusal(`In the ${what}${field}: ${message.replace(/^Invalid input: /, '')}`)
}
