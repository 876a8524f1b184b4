import { isUtf8 } from 'node:buffer'
import { writeFile } from 'node:fs/promises'
import { resolve, sep } from 'node:path'
import { type Certificate, InvalidCertificateError, verifyCertificate } from '@dare-consensus/service'
import { type LogEntry, logEntry } from '../api/shapes.js'
import { Client } from '../client/client.js'
import { UsageError } from '../errors.js'
import { fileError } from '../files.js'
import { jsonText } from '../home/durable.js'
import { homePaths } from '../home/layout.js'
import { readCluster } from '../home/read.js'
import { withRemedy } from '../home/store.js'
import { formatSize, print, printable, printJson } from '../output.js'
import { showProgress } from '../progress.js'
import type { HomeOptions } from './member.js'

interface GetOptions extends HomeOptions {
  out?: string
  certificate?: string
  wait: number
}

function checkTargets({ home, out, certificate, json }: GetOptions): void {
  if (out === '-' && json) throw new UsageError('With --json, standard output holds only JSON. Give --out a file.')
  if (certificate === '-') throw new UsageError('--certificate takes a file. With --json, it is also printed.')
  const targets = [out, certificate].flatMap((path) => (path === undefined ? [] : resolve(path)))
  if (new Set(targets).size < targets.length) throw new UsageError('--out and --certificate name the same file')
  const holds = (path: string): boolean => targets.some((target) => (target + sep).startsWith(resolve(path) + sep))
  const own = Object.values(homePaths(home)).find(holds)
  if (own !== undefined) throw new UsageError(`${own} is part of the home, and is never overwritten`)
}

async function download(client: Client, { height, length }: Certificate): Promise<Buffer> {
  const chunks: Buffer[] = []
  let received = 0
  const endProgress = showProgress(() => `Fetched ${formatSize(received)} of ${formatSize(length)}`)
  try {
    for await (const chunk of client.chunks(`/v1/values/${height}`)) {
      chunks.push(chunk)
      received += chunk.length
      if (received > length) break
    }
  } finally {
    endProgress()
  }
  return Buffer.concat(chunks)
}

const write = (path: string, content: Uint8Array | string): Promise<void> =>
  writeFile(path, content).catch((cause: unknown) => {
    throw fileError('write', path, cause)
  })

/** Another member chose these bytes, and control characters can steer a terminal. */
const isPlainText = (value: Buffer): boolean => isUtf8(value) && !/[^\P{Cc}\t\r\n]/u.test(value.toString())

/** Nothing is written until the certificate has been checked against the home's own cluster file. */
export async function get(height: number, options: GetOptions): Promise<void> {
  checkTargets(options)
  const { home, out, wait, json } = options
  const client = await Client.of(home)
  const cluster = await readCluster(homePaths(home).cluster)
  const endProgress = showProgress(() => `Waiting for height ${height}`)
  const certificate = await client
    .json<Certificate>(`/v1/certificates/${height}?wait=${Number(wait.toFixed(3))}`, { patient: wait > 10 })
    .finally(endProgress)
  if (certificate.height !== height) throw new InvalidCertificateError("The node sent another height's certificate")
  const value = await download(client, certificate).catch((error: unknown) => {
    throw withRemedy(error, home)
  })
  verifyCertificate(cluster, certificate, value)

  const toFile = out !== undefined && out !== '-'
  if (out === undefined && !json && process.stdout.isTTY && !isPlainText(value)) {
    throw new UsageError('This value is not plain text. Give --out FILE, or --out - to print it all the same.')
  }
  if (options.certificate !== undefined) await write(options.certificate, jsonText(certificate))
  if (toFile) await write(out, value)
  if (!json && !toFile) return void process.stdout.write(value)
  // The certificate has only the proposer's number. Its peer id is the node's word, and the height may be pruned by now.
  const listed = await client.json<LogEntry>(`/v1/log?from=${height}&to=${height}`).catch(() => undefined)
  const peerId = listed?.peerId ?? null
  if (json) printJson({ ...logEntry(certificate), peerId, certificate })
  else {
    print(`${String(out)}: height ${height}, ${formatSize(value.length)}, and its certificate verifies`)
    if (peerId !== null) print(`Proposed by ${printable(peerId)}`)
  }
}
