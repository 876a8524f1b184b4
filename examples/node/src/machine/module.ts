// The module that defines a home's machine. It is loaded from its text alone, so a copy works wherever the original did.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Machine } from '@dare-consensus/machine'
import { errorCode, toError } from '../errors.js'
import { readExactText } from '../home/text.js'

export interface MachineModule {
  /** With `\n` for every line ending, which changes no program. */
  source: string
  /** As stack traces have it. */
  url: string
  definition: Machine
}

const PACKAGE = '@dare-consensus/machine'
const IMPORT_OF_PACKAGE = new RegExp(String.raw`(?<=^\s*import\b[^'"]{0,500}from\s*)(['"])${PACKAGE}\1`, 'gm')
const UNRESOLVED = new Set<unknown>(['ERR_UNSUPPORTED_RESOLVE_REQUEST', 'ERR_INVALID_URL', 'ERR_MODULE_NOT_FOUND'])

const invalid = (message: string, cause?: unknown): Error =>
  Object.assign(new Error(message, { cause }), { name: 'InvalidMachineError' })

/** Every line keeps its number. */
function standalone(source: string): string {
  const code = source.replace(/^#!/, '//').replace(IMPORT_OF_PACKAGE, JSON.stringify(import.meta.resolve(PACKAGE)))
  if (/^\s*export\b/m.test(code) || !/\bmodule\.exports\b/.test(code)) return code
  return `const module = { exports: {} }; ${code}\nexport default module.exports`
}

/** A failed import does not say where the syntax is wrong, and a check does. */
function lineOfSyntaxError(code: string): string | undefined {
  const { stderr } = spawnSync(process.execPath, ['--check', '--input-type=module'], { input: code, encoding: 'utf8' })
  return /^\[stdin\]:(\d+)$/m.exec(stderr)?.[1]
}

function loadFailure(path: string, code: string, thrown: unknown): Error {
  const { name, message, stack = '' } = toError(thrown)
  if (UNRESOLVED.has(errorCode(thrown)) || message === 'require is not defined') {
    const what = /specifier ("[^"]{1,100}")/.exec(message)?.[1] ?? 'another module'
    const rule = `A home gets this one file, so it can import only node: modules and ${PACKAGE}`
    return invalid(`${path} imports ${what}. ${rule}. Bundle the rest into it.`, thrown)
  }
  const inStack = stack.split(`${pathToFileURL(resolve(path)).href}:`)[1]?.split(':')[0]
  const line = inStack ?? (thrown instanceof SyntaxError ? lineOfSyntaxError(code) : undefined)
  const hint = thrown instanceof SyntaxError && /\.[cm]?ts$/.test(path) ? '. Compile TypeScript first.' : ''
  return invalid(
    `${path}${line === undefined ? '' : `, line ${line}`} does not load: ${name}: ${message}${hint}`,
    thrown
  )
}

/** Runs the module's top level. @throws FileError, InvalidMachineError */
export async function loadMachine(path: string): Promise<MachineModule> {
  const source = (await readExactText(path)).replace(/\r\n?/g, '\n')
  const code = standalone(source)
  const url = pathToFileURL(resolve(path)).href
  const named = `${code}\n//# sourceURL=${url}`
  const data = `data:text/javascript;base64,${Buffer.from(named).toString('base64')}`
  const exported = (await import(data).catch((thrown: unknown) => {
    throw loadFailure(path, code, thrown)
  })) as { default?: Machine }
  if (exported.default === undefined) {
    throw invalid(`${path} has no default export. Write: export default { name, apply, query }`)
  }
  const { defineMachine } = await import('@dare-consensus/machine')
  try {
    return { source, url, definition: defineMachine(exported.default) }
  } catch (thrown) {
    throw invalid(`${path}: ${toError(thrown).message}`, thrown)
  }
}

/** Blank space at the end of the file is no difference. */
export const digestOf = ({ source }: MachineModule): string =>
  createHash('sha256').update(source.trimEnd()).digest('hex').slice(0, 32)
