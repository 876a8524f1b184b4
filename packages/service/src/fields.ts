// Reads JSON that people may have edited. Every refusal names its field. The full zod would double a verifier's bundle.
import * as z from 'zod/mini'
import { toDotPath } from 'zod/v4/core'
import english from 'zod/v4/locales/en.js'
import { kindOf } from './arguments.js'

/** Spaces, letter case and a leading 0x do not matter. */
export function hexField(bytes: number): z.ZodMiniType<string> {
  return z.string().check(
    z.overwrite((text) => text.replace(/\s/g, '').toLowerCase().replace(/^0x/, '')),
    z.refine((text) => text.length === 2 * bytes && /^[0-9a-f]*$/.test(text), `expected ${2 * bytes} hex digits`)
  )
}

export function intField(least: number, most = Number.MAX_SAFE_INTEGER): z.ZodMiniType<number> {
  return z.int().check(z.gte(least), z.lte(most))
}

/** A string that `normalise` rewrites in its one canonical form, or throws on. `flaw` may then say why. */
export function textField(
  expected: string,
  normalise: (text: string) => string,
  flaw?: (text: string) => string | undefined
): z.ZodMiniType<string> {
  const read = (text: string, context: z.core.ParsePayload): string => {
    try {
      return normalise(text.trim())
    } catch {
      const [shown, cause] = [JSON.stringify(text.slice(0, 100)), flaw?.(text.trim())]
      const message =
        cause === undefined ? `expected ${expected}, not ${shown}` : `${shown} ${cause}: expected ${expected}`
      context.issues.push({ code: 'custom', message, input: text })
      return z.NEVER
    }
  }
  // With the transform in a variable, the minifier of webpack 5.114 emits a syntax error.
  return z.pipe(z.string(), z.transform(read))
}

/** Checks the version before all else, since another version may have other fields. */
export function readVersioned<T>(
  what: string,
  schema: z.ZodMiniType<T>,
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
  const result = schema.safeParse(input, { error: english().localeError })
  if (result.success) return result.data
  const { path = [], message = '' } = result.error.issues[0] ?? {}
  const field = path.length === 0 ? '' : `, field ${toDotPath(path)}`
  throw new Refusal(`In the ${what}${field}: ${message.replace(/^Invalid input: /, '')}`)
}
