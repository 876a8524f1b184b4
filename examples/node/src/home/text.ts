// Reads files that people edit, on any system. Whatever the editor, the result is that of a clean file.
import { isUtf8 } from 'node:buffer'
import { createReadStream } from 'node:fs'
import { buffer } from 'node:stream/consumers'
import { FileError, toError } from '../errors.js'
import { fileError, readUpTo, sourceName } from '../files.js'
import { parseJson } from './json.js'

/** Several times a cluster of 256 members in UTF-16. */
const MAX_TEXT_BYTES = 8 * 2 ** 20

/** Our files start with an ASCII character, so a zero byte gives away UTF-16 that has no byte-order mark. */
function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be'
  // An old editor saves a name in a comment in its own code page. Other bytes than text have control characters.
  return isUtf8(bytes) || bytes.some((byte) => byte < 9 || (byte > 13 && byte < 32)) ? 'utf-8' : 'latin1'
}

/** UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(name: string, bytes: Uint8Array): string {
  if (bytes.length > MAX_TEXT_BYTES) throw new FileError(`${name} is too large to be the file that is meant`)
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
  } catch (cause) {
    throw new FileError(`${name} is not text. Save it as UTF-8.`, { cause })
  }
}

const plain = (text: string): string => text.replace(/\r\n?/g, '\n').replace(/[\p{Zs}\ufeff]/gu, ' ')

/** For a file whose every character may matter. */
export async function readExactText(path: string): Promise<string> {
  const bytes = await buffer(createReadStream(path, { end: MAX_TEXT_BYTES })).catch((cause: unknown) => {
    throw fileError('read', path, cause)
  })
  return decodeText(path, bytes)
}

/** Lines end in `\n`, and every space is a plain one. */
export const readText = async (path: string): Promise<string> => plain(await readExactText(path))

/** As `readText`, with `-` for standard input. */
export async function readTextOrInput(path: string): Promise<string> {
  return path === '-' ? plain(decodeText(sourceName(path), await readUpTo(path, MAX_TEXT_BYTES))) : readText(path)
}

/** Hands the JSON in `text` to `parse`. Every refusal names the file, and keeps the name of `parse`'s error. */
export function fromJson<T>(path: string, text: string, parse: (json: unknown) => T): T {
  if (text.trim() === '') throw new FileError(`${path} is empty`)
  try {
    return parse(parseJson(path, text))
  } catch (thrown) {
    if (thrown instanceof RangeError) throw new FileError(`${path} is nested too deeply`)
    const error = toError(thrown)
    if (!error.message.startsWith(path)) error.message = `${path}: ${error.message}`
    throw error
  }
}

export async function readJson<T>(path: string, parse: (json: unknown) => T): Promise<T> {
  return fromJson(path, await readText(path), parse)
}
