// Values as people type them, such as "8MiB" or a port in quotes. Each spelling gives the value that a clean file would
// have. What it does not know it leaves as it is, for the file's schema to refuse.
import { FileError } from '../errors.js'
import { canonicalHost, tcpAddress } from '../listen.js'
import { readMilliseconds, readSize } from '../quantities.js'

/** Undefined leaves the field out. */
export type Spelling = (typed: unknown, field: string) => unknown

const asTyped: Spelling = (typed) => typed

const ofText =
  (read: (text: string, field: string) => unknown): Spelling =>
  (typed, field) =>
    (typeof typed === 'string' ? read(typed.trim(), field) : undefined) ?? typed

export const number = ofText((text) =>
  /^(\d+|\d{1,3}([,_ ]\d{3})+)$/.test(text) ? Number(text.replace(/\D/g, '')) : undefined
)

const measure = (read: (text: string) => number | undefined, examples: string): Spelling =>
  ofText((text, field) => {
    const amount = read(text) ?? number(text, field)
    if (typeof amount === 'number') return amount
    throw new FileError(`field ${field}: expected ${examples}, not ${JSON.stringify(text.slice(0, 40))}`)
  })

export const size = measure(readSize, 'a size such as 65536, "64KiB" or "8MiB"')
export const rate = measure((text) => readSize(text.replace(/\/s$/i, '')), 'a size such as 65536, "64KiB" or "8MiB"')
export const duration = measure(readMilliseconds, 'a time such as 500, "500ms" or "2s"')

export const keyword = ofText((text) => text.toLowerCase())

export const flag: Spelling = (typed) => {
  const word = typeof typed === 'string' ? typed.trim() : ''
  if (/^(true|yes|on)$/i.test(word)) return true
  return /^(false|no|off)$/i.test(word) ? false : typed
}

/** `HOST:PORT` is the multiaddr of that TCP port. */
export const address = ofText((text) => {
  const [, name = '', port] = /^(\[.*\]|[^:/]+):(\d{1,5})$/.exec(text) ?? []
  const host = /^(0\.0\.0\.0|\[::\])$/.test(name) ? name.replace(/[[\]]/g, '') : canonicalHost(name)
  return host === undefined ? text.replace(/(?<=.)\/$/, '') : tcpAddress(host, Number(port))
})

/** One string is a list of one. */
export const list =
  (item = asTyped): Spelling =>
  (typed, field) => {
    const items: unknown = typeof typed === 'string' ? [typed] : typed
    return Array.isArray(items) ? items.map((each, index) => item(each, `${field}[${index}]`)) : typed
  }

export const isRecord = (json: unknown): json is Record<string, unknown> =>
  typeof json === 'object' && json !== null && !Array.isArray(json)

/** A field that is null counts as left out. */
export function fields(known: Record<string, Spelling>): Spelling {
  const spellings = new Map(Object.entries(known))
  return (typed, parent) => {
    if (!isRecord(typed)) return typed
    const entries = Object.entries(typed).map(([name, value]): [string, unknown] => {
      const spell = spellings.get(name) ?? asTyped
      return [name, value === null ? undefined : spell(value, parent === '' ? name : `${parent}.${name}`)]
    })
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined))
  }
}
