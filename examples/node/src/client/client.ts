// The command line's end of the HTTP API.
import { type IncomingMessage, request } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { jsonLines } from '../api/lines.js'
import type { Failure, NodeStatus } from '../api/shapes.js'
import { errorCode, toError } from '../errors.js'
import { readConfig, readToken } from '../home/config.js'
import { apiUrl } from '../listen.js'
import { shellWord } from '../shell.js'

/** The home's node does not answer. */
export class NotRunningError extends Error {
  override readonly name = 'NotRunningError'
}

export interface CallOptions {
  /** Makes it a POST. */
  body?: Uint8Array
  headers?: Record<string, string>
  /** What to say of the body's fate if the node goes away. */
  doubt?: string
  /** The answer depends on the cluster, so a long silence is no failure. */
  patient?: boolean
  /** Once it has begun, the answer stays open for whatever comes. */
  follow?: boolean
  signal?: AbortSignal
}

const SILENCE_MS = 20_000
const RETRY_MS = 250

const isFailure = (json: unknown): json is Failure => typeof json === 'object' && json !== null && 'error' in json
const revive = ({ error: { name, message } }: Failure): Error => Object.assign(new Error(message), { name })

export class Client {
  private constructor(
    readonly url: string,
    private readonly home: string,
    private readonly token: string,
    private readonly silenceMs: number
  ) {}

  static async of(home: string, silenceMs = SILENCE_MS): Promise<Client> {
    return new Client(apiUrl((await readConfig(home)).api), home, await readToken(home), silenceMs)
  }

  status(signal?: AbortSignal): Promise<NodeStatus> {
    return this.json('/v1/status', { signal })
  }

  async json<T>(path: string, options: CallOptions = {}): Promise<T> {
    for await (const line of this.lines<T>(path, options)) return line
    throw this.#stranger()
  }

  async *lines<T>(path: string, options: CallOptions = {}): AsyncGenerator<T> {
    try {
      for await (const line of jsonLines(this.chunks(path, options))) {
        if (isFailure(line)) throw revive(line)
        yield line as T
      }
    } catch (error) {
      throw error instanceof SyntaxError ? this.#stranger() : error
    }
  }

  /** Waits its turn while the node is busy: what is refused as busy has not been taken, so it is safe to repeat. */
  async *chunks(path: string, options: CallOptions = {}): AsyncGenerator<Buffer> {
    const { signal } = options
    try {
      let response = await this.#send(path, options)
      for (; response.statusCode === 429; response = await this.#send(path, options)) {
        response.destroy()
        await sleep(RETRY_MS * (1 + Math.random()), undefined, { signal })
      }
      const { statusCode = 0 } = response
      const body = options.follow === true ? response : this.#untilSilent(response)
      if (statusCode < 300) {
        yield* body as AsyncIterable<Buffer>
        return
      }
      for await (const line of jsonLines(body)) if (statusCode !== 401 && isFailure(line)) throw revive(line)
      throw this.#stranger()
    } catch (error) {
      signal?.throwIfAborted()
      throw this.#explain(error, options)
    }
  }

  /** Only the time spent waiting for the node counts, and not the time that our own reader takes. */
  async *#untilSilent(response: IncomingMessage): AsyncGenerator<Buffer> {
    const watch = (): NodeJS.Timeout => setTimeout(() => response.destroy(this.#silent()), this.silenceMs)
    let timer = watch()
    try {
      for await (const chunk of response as AsyncIterable<Buffer>) {
        clearTimeout(timer)
        yield chunk
        timer = watch()
      }
    } finally {
      clearTimeout(timer)
    }
  }

  #send(path: string, { body, headers, patient = false, signal }: CallOptions): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      const upload = body === undefined ? {} : { 'content-length': body.length, expect: '100-continue' }
      const outgoing = request(`${this.url}${path}`, {
        method: body === undefined ? 'GET' : 'POST',
        headers: { authorization: `Bearer ${this.token}`, ...upload, ...headers },
        agent: false,
        timeout: patient ? undefined : this.silenceMs,
        signal
      })
      outgoing.on('error', reject).on('timeout', () => outgoing.destroy(this.#silent()))
      outgoing.on('response', (response) => {
        // From here on, the silence may be our own reader's.
        outgoing.setTimeout(0)
        resolve(response)
      })
      if (body === undefined) outgoing.end()
      else outgoing.on('continue', () => outgoing.end(body))
    })
  }

  #explain(cause: unknown, { doubt = '' }: CallOptions): Error {
    const code = errorCode(cause)
    if (cause instanceof SyntaxError || String(code).startsWith('HPE_')) return this.#stranger()
    if (code === undefined) return toError(cause)
    if (code === 'ECONNRESET' || code === 'EPIPE') {
      return new NotRunningError(`The node at ${this.url} went away. ${doubt}`.trimEnd(), { cause })
    }
    const why = code === 'ECONNREFUSED' ? '' : ` (${toError(cause).message})`
    const remedy = `Start it with: dare run --home ${shellWord(this.home)}`
    return new NotRunningError(`The node is not running at ${this.url}${why}. ${remedy}`, { cause })
  }

  #silent(): Error {
    return new NotRunningError(`The node at ${this.url} does not answer. Is it suspended?`)
  }

  #stranger(): Error {
    return new NotRunningError(
      `What answers at ${this.url} is not the node of ${this.home}. Another program has the port, or api-token changed after the start.`
    )
  }
}
