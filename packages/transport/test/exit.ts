// Run as a process by lifecycle.spec.ts. It embeds the public API, stops in mid-transfer, and must then exit by itself.
import { createHook } from 'node:async_hooks'
import { setImmediate } from 'node:timers/promises'
import { links } from '../src/index.js'
import { roster } from './cluster.js'
import { type Line, startHost } from './hosts.js'
import { Relay } from './relay.js'
import { cleanUp, MiB, onCleanup, until } from './support.js'

// A timer that merely ran out later would not keep the process alive, so each is traced to the code that set it.
const ownTimers = new Set<number>()
createHook({
  init(id, type) {
    if (type !== 'Timeout') return
    const frames = new Error().stack?.split('\n').slice(2) ?? []
    const caller = frames.find((frame) => !frame.includes('node:'))
    if (/transport[\\/]src[\\/]/.test(caller ?? '')) ownTimers.add(id)
  },
  destroy: (id) => ownTimers.delete(id)
}).enable()

const line = Number(process.argv[2]) as Line
const hosts = await Promise.all([startHost(line, 0), startHost(line, 1)])
// Member 2 never answers and member 3 has no address, so a dial and a redial are both pending at the end.
const silent = await Relay.start()
silent.silent = true
const members = await roster(...hosts.map(({ port }) => [port]), [silent.port], [])

let arriving = false
const services = hosts.map(({ components }) =>
  links({ members, onMessage: () => undefined, onProgress: () => (arriving = true) })(components)
)
for (const service of services) {
  await service.start()
  onCleanup(() => service.stop())
}
await services[0]?.drained(1)
services[0]?.send(1, new Uint8Array(32 * MiB))
await until(() => arriving && silent.accepted > 0)

const hadTimers = ownTimers.size > 0
await Promise.all(services.map((service) => service.stop()))
// Node reports the end of a timer on a later turn.
await setImmediate()
await setImmediate()
console.log(JSON.stringify({ hadTimers, timersLeft: ownTimers.size }))
await cleanUp()
