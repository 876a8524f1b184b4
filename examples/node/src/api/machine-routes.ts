// Commands and queries over HTTP. Their JSON is DAG-JSON, which can also hold bytes.
import type { AtHeight, Replica } from '@dare-consensus/machine'
import { encode } from '@ipld/dag-json'
import { toError } from '../errors.js'
import { decodeText } from '../home/text.js'
import { escapeId } from '../machine/id.js'
import { parseDagJson } from './dag-json.js'
import type { Exchange } from './exchange.js'
import { refusal } from './refusal.js'
import type { Route } from './server.js'
import { MAX_CALL_BYTES, notAMember } from './shapes.js'

const MAX_ID_BYTES = 256

/** Undefined for an empty body. */
async function readCall(exchange: Exchange): Promise<unknown> {
  const body = await exchange.body(MAX_CALL_BYTES, 'the JSON of a call')
  exchange.bePatient()
  try {
    const text = decodeText('It', body).trim()
    return text === '' ? undefined : parseDagJson(text)
  } catch (thrown) {
    if (thrown instanceof RangeError) throw refusal('InvalidValueError', 'The body is nested too deeply')
    throw refusal('BadRequestError', `The body is not DAG-JSON: ${toError(thrown).message}`)
  }
}

function readId({ request }: Exchange): string | undefined {
  const [given, ...more] = request.headersDistinct['idempotency-key'] ?? []
  if (given === undefined) return undefined
  const id = escapeId(Buffer.from(given, 'latin1'))
  if (more.length === 0 && id.length > 0 && id.length <= MAX_ID_BYTES) return id
  throw refusal('BadRequestError', `Send one Idempotency-Key, of 1 to ${MAX_ID_BYTES} visible ASCII characters`)
}

function answer(exchange: Exchange, { result = null, height }: AtHeight<unknown>): void {
  exchange.send('application/json', Buffer.concat([encode({ result, height }), Buffer.from('\n')]))
}

export function machineRoutes(replica: Replica | undefined): Route[] {
  function machine(): Replica {
    if (replica !== undefined) return replica
    throw refusal('NoMachineError', 'This node runs no machine. Its home was made without --machine.')
  }

  async function execute(exchange: Exchange): Promise<void> {
    const { role } = machine().consensus.status()
    if (role !== 'member') throw refusal('NotAMemberError', notAMember(role))
    const id = readId(exchange)
    const command = await readCall(exchange)
    if (command === undefined) throw refusal('BadRequestError', 'The body is empty. Send the command as JSON.')
    answer(exchange, await machine().executeWithHeight(command, { id, signal: exchange.signal }))
  }

  async function query(exchange: Exchange): Promise<void> {
    const options = { stale: exchange.flag('stale'), signal: exchange.signal }
    answer(exchange, await machine().queryWithHeight(await readCall(exchange), options))
  }

  return [
    { method: 'POST', path: /^\/v1\/execute$/, handle: execute },
    { method: 'POST', path: /^\/v1\/query$/, parameters: ['stale'], handle: query }
  ]
}
