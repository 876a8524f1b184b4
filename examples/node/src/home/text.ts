// Reads files that people edit, on any system. Whatever the editor, the result is that of a clean file.
import { createReadStream } from 'node:fs'
import { buffer } from 'node:stream/consumers'
import { type ParseError, printParseErrorCode, visit } from 'jsonc-parser'
import { FileError, toError } from '../errors.js'
import { fileError } from '../files.js'

/** Several times a cluster of 256 members in UTF-16. */
const MAX_TEXT_BYTES = 8 * 2 ** 20

/** Our files start with an ASCII character, so a zero byte gives away UTF-16 that has no byte-order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be'
  return 'utf-8'
}

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. Lines end in `\n`, and every space is a plain one. */
export async function readText(path: string): Promise<string> {
  const bytes = await buffer(createReadStream(path, { end: MAX_TEXT_BYTES })).catch((cause: unknown) => {
    throw fileError('read', path, cause)
  })
  if (bytes.length > MAX_TEXT_BYTES) throw new FileError(`${path} is too large to be the file that is meant`)
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
    return text.replace(/\r\n?/g, '\n').replace(/[\u00a0\ufeff]/g, ' ')
  } catch (cause) {
    throw new FileError(`${path} is not text. Save it as UTF-8.`, { cause })
  }
}

const HINTS = new Map([
  ['Invalid Comment Token', 'it has no comments'],
  ['Property Name Expected', 'expected a name in double quotes, or there is a comma too many']
])

/** `JSON.parse` lets the last of two equal names win, and its errors quote the text, which may be a secret. */
function checkSyntax(path: string, text: string): void {
  const names: Set<string>[] = []
  const refuse = (line: number, what: string): never => {
    throw new FileError(`${path}, line ${line + 1}: ${what}`)
  }
  visit(
    text,
    {
      onObjectBegin: () => void names.push(new Set()),
      onObjectEnd: () => void names.pop(),
      onObjectProperty(name, _offset, _length, line) {
        if (names.at(-1)?.has(name)) refuse(line, `the field ${JSON.stringify(name)} is given twice`)
        names.at(-1)?.add(name)
      },
      onError(code: ParseError['error'], _offset, _length, line) {
        const words = printParseErrorCode(code).replace(/\B[A-Z]/g, ' $&')
        refuse(line, `this is not JSON (${HINTS.get(words) ?? words.toLowerCase()})`)
      }
    },
    { disallowComments: true }
  )
}

/** Reads a JSON file and hands it to `parse`. Every refusal names the file, and keeps the name of `parse`'s error. */
export async function readJson<T>(path: string, parse: (json: unknown) => T): Promise<T> {
  const text = await readText(path)
  if (text.trim() === '') throw new FileError(`${path} is empty`)
  try {
    checkSyntax(path, text)
    return parse(JSON.parse(text))
  } catch (thrown) {
    if (thrown instanceof RangeError) throw new FileError(`${path} is nested too deeply`)
    const error = toError(thrown)
    if (!error.message.startsWith(path)) error.message = `${path}: ${error.message}`
    throw error
  }
}
