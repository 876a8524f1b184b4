import { once } from 'node:events'
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http'
import { readSeconds } from '../quantities.js'
import type { Quota, Resource } from './quota.js'
import { describeFailure, refusal } from './refusal.js'

export const SILENCE_MS = 30_000

/** One request and its response. */
export class Exchange {
  /** Aborts when the response is over, or the client has left. */
  readonly signal: AbortSignal
  readonly path: string
  readonly #query: URLSearchParams
  readonly #ending = new AbortController()
  readonly #held = new Set<Resource>()

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    readonly quota: Quota
  ) {
    response.once('close', () => this.#ending.abort())
    this.signal = this.#ending.signal
    const [path = '', ...query] = (request.url ?? '').split('?')
    this.path = path
    this.#query = new URLSearchParams(query.join('?'))
  }

  /** Holds part of the quota until the response is over. */
  hold(resource: Resource, amount = 1): void {
    this.signal.throwIfAborted()
    this.signal.addEventListener('abort', this.quota.take(resource, amount))
    this.#held.add(resource)
  }

  /** While the client waits for the cluster, its silence is no reason to hang up. */
  bePatient(patient = true): void {
    this.request.socket.setTimeout(patient ? 0 : SILENCE_MS)
  }

  /** A misspelt parameter would otherwise give a wrong answer that looks right. */
  checkParameters(known: readonly string[]): void {
    for (const name of this.#query.keys()) {
      if (!known.includes(name)) throw refusal('BadRequestError', `The parameter ${name} is unknown here`)
      if (this.#query.getAll(name).length > 1) throw refusal('BadRequestError', `The parameter ${name} is given twice`)
    }
  }

  number(name: string, min: number, max?: number): number | undefined {
    const text = this.#query.get(name)
    return text === null ? undefined : wholeNumber(name, text, min, max)
  }

  seconds(name: string, max: number): number | undefined {
    const text = this.#query.get(name)
    if (text === null) return undefined
    const seconds = readSeconds(text)
    if (seconds !== undefined && seconds <= max) return seconds
    throw refusal('BadRequestError', `${name} must be a time of up to ${max} seconds, such as 30, 30s or 500ms`)
  }

  flag(name: string): boolean {
    const text = this.#query.get(name) ?? 'false'
    if (['', 'true', '1', 'false', '0'].includes(text)) return text !== 'false' && text !== '0'
    throw refusal('BadRequestError', `${name} must be true or false`)
  }

  /** Refuses by the declared length, before a byte is kept. A body of unknown length counts as the largest. */
  async body(maxBytes: number, what = 'a value'): Promise<Uint8Array> {
    const { request } = this
    const tooLarge = (): Error => refusal('ValueTooLargeError', `This cluster's limit is ${maxBytes} bytes for ${what}`)
    const declared = Number(request.headers['content-length'] ?? maxBytes)
    if (declared > maxBytes) throw tooLarge()
    this.hold('uploadBytes', declared)
    if (request.headers.expect !== undefined) this.response.writeContinue()
    // One buffer, since a list of tiny chunks would weigh far more than its bytes.
    const body = Buffer.alloc(declared)
    let length = 0
    // With no listener, Node would hang up without a word.
    const onSilence = (): void => {
      const why = `The upload was silent for ${SILENCE_MS / 1000} s after ${length} bytes, so nothing was proposed`
      this.json(describeFailure(refusal('RequestTimeoutError', why)).body, 408, { connection: 'close' })
      request.socket.end(() => request.destroy())
    }
    this.response.once('timeout', onSilence)
    try {
      for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        if (length + chunk.length > declared) throw tooLarge()
        length += chunk.copy(body, length)
      }
    } finally {
      this.response.off('timeout', onSilence)
    }
    // The last bytes may have come just after that answer.
    if (this.response.headersSent) throw refusal('RequestTimeoutError', 'The upload ended too late')
    return body.subarray(0, length)
  }

  send(type: string, content: Uint8Array | string, status = 200, headers: OutgoingHttpHeaders = {}): void {
    this.response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(content), ...headers })
    this.response.end(content)
    this.#bearWithReader()
  }

  json(body: object, status = 200, headers?: OutgoingHttpHeaders): void {
    this.send('application/json', `${JSON.stringify(body)}\n`, status, headers)
  }

  /** Sends one object a line, at the client's pace. */
  async lines(source: AsyncIterable<object>): Promise<void> {
    const { response, signal } = this
    response.writeHead(200, { 'content-type': 'application/x-ndjson' }).flushHeaders()
    this.#bearWithReader()
    if (this.request.method !== 'HEAD') {
      for await (const line of source) {
        if (!response.write(`${JSON.stringify(line)}\n`)) await once(response, 'drain', { signal })
      }
    }
    response.end()
  }

  /** Returns the status. Once a stream has begun, the error is its last line. */
  fail(error: unknown): number {
    const { status, body } = describeFailure(error)
    const hints = { 401: { 'www-authenticate': 'Bearer' }, 429: { 'retry-after': '1' } }[status]
    if (this.response.writableEnded) return status
    if (this.response.headersSent) this.response.end(`${JSON.stringify(body)}\n`)
    else this.json(body, status, hints)
    // The rest of a refused body is thrown away as it comes. Hanging up would hide the answer from most clients.
    this.request.resume()
    return status
  }

  /**
   * A slow reader looks silent, since the system asks us for more only once megabytes of its buffer are free. So a
   * reader that seems silent is hung up on only when another client needs its room.
   */
  #bearWithReader(): void {
    const { socket } = this.request
    let withdraw = (): void => undefined
    this.signal.addEventListener('abort', () => {
      withdraw()
    })
    this.response.on('timeout', () => {
      withdraw()
      const cancel = this.quota.offer(this.#held, () => {
        this.#ending.abort()
        socket.destroy()
      })
      // Node says nothing of progress, but it reports the next timeout only if there was none.
      const timer = setTimeout(cancel, 1.5 * (socket.timeout ?? SILENCE_MS))
      socket.setTimeout(socket.timeout ?? SILENCE_MS)
      withdraw = () => {
        clearTimeout(timer)
        cancel()
      }
    })
  }
}

export function wholeNumber(name: string, text: string, min: number, max = Number.MAX_SAFE_INTEGER): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text)
  throw refusal('BadRequestError', `${name} must be a whole number from ${min} to ${max}`)
}
