import { createReadStream } from 'node:fs'
import { errorCode, FileError, toError } from './errors.js'
import { formatSize } from './output.js'

const REASONS = new Map<unknown, string>([
  ['ENOENT', 'there is no such file or folder'],
  ['ENOTDIR', 'part of the path is not a folder'],
  ['EISDIR', 'it is a folder'],
  ['EACCES', 'permission is denied'],
  ['EEXIST', 'it already exists'],
  ['ENOSPC', 'the disk is full']
])

export function fileError(action: 'read' | 'write', path: string, cause: unknown): FileError {
  const reason = REASONS.get(errorCode(cause)) ?? toError(cause).message
  return new FileError(`Cannot ${action} ${path}: ${reason}`, { cause })
}

/** Reads a file, or standard input for `-`. It stops at the limit, so an endless pipe cannot fill the memory. */
export async function readValue(path: string, maxBytes: number): Promise<Uint8Array> {
  const source = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 20 })
  const chunks: Buffer[] = []
  let length = 0
  try {
    for await (const chunk of source as AsyncIterable<Buffer>) {
      length += chunk.length
      if (length > maxBytes) break
      chunks.push(chunk)
    }
  } catch (cause) {
    throw fileError('read', path, cause)
  }
  if (length <= maxBytes) return Buffer.concat(chunks)
  const name = path === '-' ? 'Standard input' : path
  // Loaded late, since the commands that only talk to a node have no other use for the service.
  const { ValueTooLargeError } = await import('@dare-consensus/service')
  throw new ValueTooLargeError(`${name} is over the limit of ${formatSize(maxBytes)} for one value`)
}
