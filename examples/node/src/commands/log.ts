import { once } from 'node:events'
import type { LogEntry } from '../api/shapes.js'
import { Client, NotRunningError } from '../client/client.js'
import { formatSize, print, printJson, remark } from '../output.js'
import { outputClosed } from '../streams.js'
import type { HomeOptions } from './member.js'

const row = (height: string, proposer: string, size: string, sha256: string, peerId: string): string =>
  `${height.padStart(8)}  ${proposer.padStart(8)}  ${size.padStart(10)}  ${sha256.padEnd(64)}  ${peerId}`.trimEnd()

/** A busy node hangs up on a reader that pauses for long, as a pager does. The listing then goes on from where it was. */
async function* entries(client: Client, from: number | undefined, follow: boolean): AsyncGenerator<LogEntry> {
  for (let next = from, asked = from; ; asked = next) {
    const path = `/v1/log?follow=${String(follow)}${next === undefined ? '' : `&from=${next}`}`
    try {
      for await (const entry of client.lines<LogEntry>(path, { follow, signal: outputClosed })) {
        next = entry.height + 1
        yield entry
      }
      return
    } catch (error) {
      if (!(error instanceof NotRunningError) || next === asked) throw error
    }
  }
}

export async function log({ home, from, follow, json }: HomeOptions & { from?: number; follow?: true }): Promise<void> {
  const client = await Client.of(home)
  // An interrupt is how following is meant to end.
  if (follow) for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(0))
  let count = 0
  try {
    for await (const entry of entries(client, from, follow === true)) {
      if (count++ === 0 && !json) print(row('HEIGHT', 'PROPOSER', 'SIZE', 'SHA-256', "PROPOSER'S PEER ID"))
      if (json) printJson(entry)
      else
        print(
          row(String(entry.height), String(entry.proposer), formatSize(entry.bytes), entry.sha256, entry.peerId ?? '')
        )
      if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain', { signal: outputClosed })
    }
  } catch (error) {
    if (!outputClosed.aborted) throw error
  }
  if (count === 0 && !json) remark(`No value has been decided${from === undefined ? ' yet' : ` from height ${from}`}.`)
}
