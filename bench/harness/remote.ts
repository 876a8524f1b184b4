import type { ChildProcessWithoutNullStreams } from 'node:child_process'
import { createInterface } from 'node:readline'
import type { Answer, Call } from '../node/main.js'

type Method = (...args: never[]) => unknown
type MethodOf<Methods, Name extends keyof Methods> = Extract<Methods[Name], Method>

/** Calls the methods of a process that runs `node/main.ts`. If the process ends, every call fails. */
export class Remote<Methods> {
  readonly child: ChildProcessWithoutNullStreams
  readonly #waiting = new Map<number, (answer: Answer) => void>()
  #nextId = 1
  #ended: string | undefined

  constructor(child: ChildProcessWithoutNullStreams) {
    this.child = child
    child.stderr.on('data', (text: Buffer) => process.stderr.write(text))
    createInterface(child.stdout).on('line', (line) => {
      // Some of V8's options, such as --trace-gc, print here too.
      if (!line.startsWith('{')) return console.error(line)
      const answer = JSON.parse(line) as Answer
      this.#waiting.get(answer.id)?.(answer)
    })
    child.on('exit', (code, signal) => {
      this.#ended = `A process of the benchmark ended with ${signal ?? `code ${code}`}`
      for (const [id, settle] of this.#waiting) settle({ id, error: this.#ended })
    })
  }

  call<Name extends keyof Methods & string>(
    method: Name,
    ...args: Parameters<MethodOf<Methods, Name>>
  ): Promise<Awaited<ReturnType<MethodOf<Methods, Name>>>> {
    return new Promise((resolve, reject) => {
      if (this.#ended !== undefined) throw new Error(this.#ended)
      const call: Call = { id: this.#nextId++, method, args }
      this.#waiting.set(call.id, ({ result, error }) => {
        this.#waiting.delete(call.id)
        if (error === undefined) resolve(result as Awaited<ReturnType<MethodOf<Methods, Name>>>)
        else reject(new Error(error))
      })
      this.child.stdin.write(`${JSON.stringify(call)}\n`)
    })
  }
}
