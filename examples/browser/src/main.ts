import { mkdtempSync, rmSync } from 'node:fs'
import type { AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createMembers, type Member } from './members.js'
import { serve } from './site.js'

const folder = mkdtempSync(join(tmpdir(), 'mosaic-'))
const running: Member[] = []

async function exit(code: number): Promise<never> {
  await Promise.all(running.map((member) => member.kill()))
  rmSync(folder, { recursive: true, force: true })
  process.exit(code)
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => void exit(0))

try {
  const port = process.env.PORT ?? '4180'
  if (!/^\d+$/.test(port) || Number(port) > 65535) throw new Error(`PORT must be a number up to 65535, not "${port}"`)
  const { members, cluster } = await createMembers(join(folder, 'cluster'))
  const server = await serve(Number(port), cluster, members).catch((error: unknown) => {
    const taken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE'
    throw taken ? new Error(`Port ${port} is in use. Set PORT to another.`) : error
  })
  running.push(...members)
  await Promise.all(members.map((member) => member.start()))
  console.log(`Four members are running. Open this in two windows, and press Ctrl-C to end it all:\n`)
  console.log(`  http://127.0.0.1:${(server.address() as AddressInfo).port}/\n`)
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  await exit(1)
}
