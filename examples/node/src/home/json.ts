// JSON as people type and paste it. Whatever has one plain meaning is read, and nothing that is broken is guessed at.
import { getNodeValue, type ParseError, parseTree, printParseErrorCode, visit } from 'jsonc-parser'
import { FileError } from '../errors.js'

const LITERALS = new Map([
  ['true', 'true'],
  ['false', 'false'],
  ['null', 'null'],
  ['none', 'null']
])

/** The first that matches wins, so nothing inside a string or a comment changes. No rewrite adds or drops a line. */
const REWRITES: [pattern: RegExp, rewrite: (token: string) => string][] = [
  // An open one runs to its end, so that no text is scanned twice.
  [/"(?:[^"\\\n]|\\.)*"?|\/\/.*|\/\*[^]*?(?:\*\/|$)/, (token) => token],
  // A comment as in a shell, the fence of a block that was copied from a chat, and what cannot be seen.
  [/#.*|```.*|\p{Cf}/u, () => ''],
  [/['‘’][^'‘’\n]*['‘’]|[“”„][^“”„"\n]*[“”"]/, (token) => JSON.stringify(token.slice(1, -1))],
  [/\b\d[\d.]{0,20} ?(?:[KMG]i?B(?:\/s)?|ms|s)\b|\b[A-Za-z]\w*(?= *:)/, (token) => JSON.stringify(token)],
  [/\w+/, (token) => LITERALS.get(token.toLowerCase()) ?? token]
]

const TOKEN = new RegExp(REWRITES.map(([{ source }]) => `(${source})`).join('|'), 'gu')

const standardise = (text: string): string =>
  text.replace(TOKEN, (token, ...groups: unknown[]) => REWRITES[groups.indexOf(token)]?.[1](token) ?? token)

/** What `curl -i` saves before the body, a `100 Continue` too. Its lines are kept, so that errors count them. */
const withoutHeaders = (text: string): string =>
  text.replace(/^(?:HTTP\/[\d.]+ \d{3}.*\n(?:.+\n)*\n)+/, (headers) => headers.replace(/.+/g, ''))

const OPTIONS = { allowTrailingComma: true }

const HINTS = new Map([['Property Name Expected', 'expected a name in quotes, or there is a comma too many']])

/** A parser lets the last of two equal names win. No error quotes the text, which may be a secret. */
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
    OPTIONS
  )
}

/** @throws FileError, which names `path` and the line */
export function parseJson(path: string, typed: string): unknown {
  const text = standardise(withoutHeaders(typed))
  checkSyntax(path, text)
  const tree = parseTree(text, [], OPTIONS)
  // The parser's objects have no prototype.
  return tree && structuredClone<unknown>(getNodeValue(tree))
}
