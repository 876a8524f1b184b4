// One member in a process of its own, for `forkMember`. It blocks its event loop on request, and marks what it sends.
import { openSync, writeSync } from 'node:fs'
import { dare, levelStore } from '@dare-consensus/service'
import { createHost, portOf } from './hosts.js'
import { MODES } from './modes.js'
import { tapWire } from './wire.js'

const { cluster, share, path, line } = JSON.parse(process.argv[2])
const marks = openSync(process.platform === 'win32' ? 'NUL' : '/dev/null', 'w')
tapWire(({ message, pass }) => {
  writeSync(marks, `SEND ${message.kind}`)
  pass()
})

const consensus = dare({ cluster, share, store: levelStore(path), ...MODES[cluster.mode].init })
const host = await createHost(share.member, { consensus }, { line })
host.services.consensus.addEventListener('decision', () => writeSync(marks, 'SEND decision'))
await host.start()
process.on('disconnect', () => host.stop())
process.on('message', async ({ blockMs, propose }) => {
  if (blockMs) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, blockMs)
  const answer = propose ? await host.services.consensus.propose(Buffer.from(propose)) : {}
  if (process.connected) process.send(answer)
})
process.send({ port: portOf(host) })
