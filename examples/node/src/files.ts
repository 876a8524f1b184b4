import { createReadStream, fstatSync } from 'node:fs'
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

export const reasonOf = (cause: unknown): string => REASONS.get(errorCode(cause)) ?? toError(cause).message

export function fileError(action: 'read' | 'write', path: string, cause: unknown): FileError {
  return new FileError(`Cannot ${action} ${path}: ${reasonOf(cause)}`, { cause })
}

export const sourceName = (path: string): string => (path === '-' ? 'Standard input' : path)

/** Reads a file, or standard input for `-`. It stops just past the limit, so an endless pipe cannot fill the memory. */
export async function readUpTo(path: string, maxBytes: number): Promise<Buffer> {
  // Node would read a folder there as nothing. streams.ts says why this asks for bigint.
  if (path === '-' && fstatSync(0, { bigint: true }).isDirectory())
    throw new FileError('Cannot read standard input: it is a folder')
  const source = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 20 })
  const chunks: Buffer[] = []
  let length = 0
  try {
    for await (const chunk of source as AsyncIterable<Buffer>) {
      chunks.push(chunk)
      length += chunk.length
      if (length > maxBytes) break
    }
  } catch (cause) {
    throw fileError('read', path === '-' ? 'standard input' : path, cause)
  }
  return Buffer.concat(chunks)
}

export async function readValue(path: string, maxBytes: number): Promise<Uint8Array> {
  const value = await readUpTo(path, maxBytes)
  if (value.length <= maxBytes) return value
  // Loaded late, since the commands that only talk to a node have no other use for the service.
  const { ValueTooLargeError } = await import('@dare-consensus/service')
  throw new ValueTooLargeError(`${sourceName(path)} is over the limit of ${formatSize(maxBytes)} for one value`)
}
