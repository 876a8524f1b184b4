import { remark } from './output.js'

/** Quick work says nothing. */
const QUIET_MS = 2000

/** Says on standard error how slow work is going, whenever that changes. Returns the function that ends it. */
export function showProgress(describe: () => string | Promise<string>): () => void {
  let last = ''
  let timer: NodeJS.Timeout | undefined
  const tick = async (): Promise<void> => {
    // Whatever is wrong, the work itself will report it.
    const line = await Promise.resolve(describe()).catch(() => last)
    if (timer === undefined) return
    if (line !== last && line !== '') remark(line)
    last = line
    timer.refresh()
  }
  timer = setTimeout(() => void tick(), QUIET_MS)
  return () => {
    clearTimeout(timer)
    timer = undefined
  }
}
