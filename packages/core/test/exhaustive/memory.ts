// Copies and compares what a machine or a store holds in memory, with no knowledge of its fields.
import { hex } from '../stand-ins.js'

/** Numbers the distinct things that it is shown. */
export class Catalogue<Item> {
  readonly items: Item[] = []
  readonly #ids = new Map<string | number, number>()

  idOf(key: string | number, item: Item): number {
    let id = this.#ids.get(key)
    if (id === undefined) this.#ids.set(key, (id = this.items.push(item) - 1))
    return id
  }
}

/** What is frozen cannot change, so copies share it, and it is looked through only once. Core changes no bytes either. */
const isConstant = (value: object) => value instanceof Uint8Array || Object.isFrozen(value)

/** For plain data. */
export function freeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null || isConstant(value)) return value
  Object.values(value).forEach(freeze)
  return Object.freeze(value)
}

/** A deep copy of a machine, with another context. */
export function copy<T>(value: T, from: object, to: object): T {
  if (value === from) return to as T
  if (typeof value !== 'object' || value === null || isConstant(value)) return value
  if (value instanceof Map) {
    const twin = new Map()
    for (const [key, each] of value) twin.set(key, copy(each, from, to))
    return twin as T
  }
  if (value instanceof Set) return new Set([...value].map((each) => copy(each, from, to))) as T
  if (Array.isArray(value)) return value.map((each) => copy(each, from, to)) as T
  const twin = Object.create(Object.getPrototypeOf(value))
  for (const key of Object.keys(value)) twin[key] = copy(value[key as keyof T], from, to)
  return twin
}

const constants = new Catalogue<undefined>()
const constantIds = new WeakMap<object, number>()

/** The same for two values that hold the same, apart from `context` and the order of their maps and sets. */
export function fingerprint(value: unknown, context?: object): string {
  if (typeof value !== 'object' || value === null) return typeof value === 'function' ? 'function' : String(value)
  if (value === context) return 'context'
  let id = constantIds.get(value)
  if (id === undefined) {
    if (!isConstant(value)) return contents(value, context)
    constantIds.set(value, (id = constants.idOf(contents(value, context), undefined)))
  }
  return `<${id}>`
}

function contents(value: object, context: object | undefined): string {
  if (value instanceof Uint8Array) return hex(value)
  const parts: string[] = []
  if (value instanceof Set) for (const each of value) parts.push(fingerprint(each, context))
  else if (value instanceof Map) for (const [key, each] of value) parts.push(`${key}:${fingerprint(each, context)}`)
  else {
    for (const key of Object.keys(value)) {
      const each = value[key as keyof object]
      if (each !== undefined) parts.push(`${key}:${fingerprint(each, context)}`)
    }
  }
  return `{${parts.sort().join()}}`
}
