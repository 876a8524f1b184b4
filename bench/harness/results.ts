// The file of results. Measuring a row replaces that row, and leaves the others.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { availableParallelism, cpus, release, totalmem, type } from 'node:os'
import type { Figures } from './row.js'

export interface RowResult {
  date: string
  machine: string
  /** The version that it was measured beside, if any. */
  cometbft?: string
  repeats: Figures[]
}

export interface Results {
  version: 1
  rows: Partial<Record<string, RowResult>>
}

export function describeMachine(): string {
  const processor = `${availableParallelism()} cores of ${cpus()[0]?.model ?? 'an unknown processor'}`
  const system = `${type()} ${release().split('.').slice(0, 2).join('.')}`
  return `${processor}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${system}, Node ${process.versions.node}`
}

export function readResults(path: string): Results {
  if (!existsSync(path)) return { version: 1, rows: {} }
  const results = JSON.parse(readFileSync(path, 'utf8')) as Partial<Results> | null
  if (results?.version !== 1 || typeof results.rows !== 'object') {
    throw new Error(`${path} is not a file of results of version 1`)
  }
  return results as Results
}

/** Four digits are more than any figure here can be trusted to. */
export function rounded(_: string, value: unknown): unknown {
  return typeof value === 'number' ? Number(value.toPrecision(4)) : value
}

export function saveRow(path: string, name: string, row: RowResult): void {
  const results = readResults(path)
  results.rows[name] = row
  writeFileSync(path, `${JSON.stringify(results, rounded, 2)}\n`)
}
