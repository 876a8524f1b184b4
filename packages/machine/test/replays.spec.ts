import { once } from 'node:events'
import { type AddressInfo, connect as dial, createServer, type Socket } from 'node:net'
import { connect } from '@dare-consensus/machine'
import { batching } from '@dare-consensus/service'
import { expect } from 'chai'
import { addressOf, createHost, portOf } from '../../service/test/hosts.js'
import { onCleanup } from '../../transport/test/support.js'
import { cleanUp, startMachines, until } from './cluster.js'
import { counter } from './machines.js'

/** Stands in for distance: a loopback port whose requests, while it `holds`, reach `port` only at each `release`. */
async function gateTo(port: number) {
  const held: [Socket, Uint8Array][] = []
  const server = createServer({ noDelay: true }, (near) => {
    const away = dial({ port, host: '127.0.0.1', noDelay: true })
    near.on('data', (bytes: Uint8Array) => (gate.holds ? held.push([away, bytes]) : away.write(bytes)))
    away.pipe(near)
    for (const socket of [near, away]) {
      socket.on('error', () => undefined).on('close', () => [near, away].forEach((each) => each.destroy()))
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onCleanup(() => void server.close())
  const gate = {
    holds: false,
    addresses: [addressOf((server.address() as AddressInfo).port)],
    release: () => held.splice(0).forEach(([away, bytes]) => away.write(bytes))
  }
  return gate
}

describe("a member that puts a client's entries in the log again and again", () => {
  afterEach(cleanUp)

  for (const [call, result] of [
    ['execute', 2],
    ['query', 1]
  ] as const) {
    it(`does not hold up ${call}, though the others each answer another copy`, async () => {
      const each = (member: number) => (member === 3 ? { clients: undefined } : {})
      const { cluster, members } = await startMachines(counter, { each })
      const gates = await Promise.all(members.map(({ host }) => gateTo(portOf(host))))
      const distant = cluster.members.map((member, index) => ({ ...member, addresses: gates[index].addresses }))
      const host = await createHost(50, { app: connect(counter, { cluster: { ...cluster, members: distant } }) })
      onCleanup(() => host.stop())
      await host.start()
      const client = host.services.app
      await client.execute(null)

      const over = new AbortController()
      const { signal } = over
      onCleanup(() => over.abort())
      const log = batching(members[3].app.consensus)
      const stolen: Uint8Array[] = []
      const steal = async () => {
        for await (const { proposer, entry } of log.entries({ from: client.status().height + 1, signal })) {
          if (proposer !== 3) stolen.push(entry)
        }
      }
      const replay = async () => {
        const positions = await Promise.all(stolen.map((entry) => log.submit(entry, { signal })))
        await until(() => signal.aborted || members.every(({ app }) => app.status().height >= positions.at(-1).height))
      }
      // Member 0 hears first. From then on the members hear one after another, with two copies in between.
      gates[1].holds = gates[2].holds = true
      const schedule = async () => {
        await until(() => stolen.length > 0)
        gates[0].holds = true
        for (let turn = 1; ; turn++) {
          await replay().then(replay)
          gates[turn % 3].release()
        }
      }
      const attack = Promise.allSettled([steal(), schedule()])

      expect(await (call === 'execute' ? client.execute(null) : client.query())).to.equal(result)
      over.abort()
      await attack
      expect(await members[1].app.query()).to.equal(result)
    })
  }
})
