import { once } from 'node:events'
import type { LogEntry } from '../api/shapes.js'
import { Client } from '../client/client.js'
import { formatSize, print, printJson, remark } from '../output.js'
import type { HomeOptions } from './member.js'

const row = (height: string, proposer: string, size: string, sha256: string): string =>
  `${height.padStart(8)}  ${proposer.padStart(8)}  ${size.padStart(10)}  ${sha256}`

export async function log({ home, from, follow, json }: HomeOptions & { from?: number; follow?: true }): Promise<void> {
  const client = await Client.of(home)
  const path = `/v1/log?follow=${String(follow === true)}${from === undefined ? '' : `&from=${from}`}`
  // An interrupt is how following is meant to end.
  if (follow) for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(0))
  let count = 0
  for await (const entry of client.lines<LogEntry>(path)) {
    if (count++ === 0 && !json) print(row('HEIGHT', 'PROPOSER', 'SIZE', 'SHA-256'))
    if (json) printJson(entry)
    else print(row(String(entry.height), String(entry.proposer), formatSize(entry.bytes), entry.sha256))
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain')
  }
  if (count === 0 && !json) remark(`No value has been decided${from === undefined ? ' yet' : ` from height ${from}`}.`)
}
