import type { Page } from 'puppeteer-core'

type Arguments<Export> = Export extends (...args: infer Args) => unknown ? Args : never
type Result<Export> = Export extends (...args: never[]) => infer Returned ? Awaited<Returned> : never

/** Arguments and results travel as JSON. What a function throws is thrown in the test, under its own name. */
const CALL = `async (name, args) => {
  try {
    return JSON.stringify({ result: await (await globalThis.exported)[name](...args) })
  } catch (error) {
    return JSON.stringify({ error: { name: error.name, message: error.message, stack: error.stack } })
  }
}`

export class Tab<Exports = unknown> {
  /** Uncaught errors, and those on the console. DARE_CONSOLE=1 prints the whole console. */
  readonly errors: string[] = []

  constructor(readonly page: Page) {
    page.setDefaultTimeout(120_000)
    page.on('pageerror', (error) => this.errors.push(String(error)))
    page.on('console', (message) => {
      if (message.type() === 'error') this.errors.push(message.text())
      if (process.env.DARE_CONSOLE !== undefined) console.log(`[page] ${message.text()}`)
    })
  }

  async call<Name extends keyof Exports>(
    name: Name,
    ...args: Arguments<Exports[Name]>
  ): Promise<Result<Exports[Name]>> {
    const answer = await this.page.evaluate(`(${CALL})(${JSON.stringify(name)}, ${JSON.stringify(args)})`)
    const { result, error } = JSON.parse(answer as string)
    if (error !== undefined) throw Object.assign(new Error(), error)
    return result
  }
}
