// Reads DAG-JSON, and says why not in words that need no knowledge of IPLD.
import { decode } from '@ipld/dag-json'

/** In valid JSON this matches nothing inside a string, where every quote is escaped. */
const LINK = /\{\s*"(?:\\?\/|\\u002[fF])"\s*:\s*"/

const BYTES_FORM = '{"/": {"bytes": "BASE64"}}'

export function parseDagJson(text: string): unknown {
  // The library takes some text that is not JSON, and its refusals name no position.
  JSON.parse(text)
  const link = LINK.exec(text)
  if (link !== null) {
    throw new Error(
      `the object at position ${link.index} has a string under the key "/". That marks a link, and a machine takes no links. Use another key, or write bytes as ${BYTES_FORM}`
    )
  }
  try {
    return decode(Buffer.from(text))
  } catch (cause) {
    // The text is JSON, so only base64 can have bad syntax.
    if (!(cause instanceof SyntaxError) && !String(cause).includes('Bytes form')) throw cause
    throw new Error(
      `the key "/" marks bytes. Write them as ${BYTES_FORM}, in standard base64 and with no other field, or use another key`,
      { cause }
    )
  }
}
