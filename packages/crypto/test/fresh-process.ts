import { execFileSync } from 'node:child_process'

/** Runs `body` where nothing is loaded yet, with the package's address in `entry`, and returns what it returns. */
export function inFreshProcess(body: string): unknown {
  const script = `
    const entry = ${JSON.stringify(new URL('../src/index.ts', import.meta.url))}
    console.log(JSON.stringify(await (async () => { ${body} })()))`
  const flags = ['--import', 'tsx', '--input-type=module', '--eval', script]
  return JSON.parse(execFileSync(process.execPath, flags, { encoding: 'utf8' }))
}
