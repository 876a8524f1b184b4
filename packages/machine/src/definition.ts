import type { Machine } from './api.js'
import { InvalidMachineError } from './errors.js'
import { isWellFormed, utf8Length } from './format/bytes.js'
import { MAX_NAME_BYTES } from './format/limits.js'
import { warnOfUnknownOptions } from './options.js'

const FUNCTIONS = ['init', 'apply', 'query']

/** A definition may come from a module that no compiler has seen. @throws InvalidMachineError */
export function checkMachine(definition: unknown): Machine {
  if (typeof definition !== 'object' || definition === null) {
    const kind = definition === null ? 'null' : `of the type ${typeof definition}`
    throw new InvalidMachineError(`A machine is an object with name and apply, and this one is ${kind}`)
  }
  const fields = definition as Record<string, unknown>
  const { name } = fields
  if (typeof name !== 'string' || name === '' || utf8Length(name) > MAX_NAME_BYTES || !isWellFormed(name)) {
    throw new InvalidMachineError(`A machine's name must be a string of 1 to ${MAX_NAME_BYTES} bytes`)
  }
  warnOfUnknownOptions(`The machine ${JSON.stringify(name)}`, definition, ['name', ...FUNCTIONS])
  for (const field of FUNCTIONS) {
    const type = typeof fields[field]
    if (type === 'function' || (type === 'undefined' && field !== 'apply')) continue
    throw new InvalidMachineError(`In the machine ${JSON.stringify(name)}, ${field} must be a function, not ${type}`)
  }
  return definition as Machine
}
