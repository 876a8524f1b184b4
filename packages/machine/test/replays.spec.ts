import { once } from 'node:events'
import { type AddressInfo, connect as dial, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { connect } from '@dare-consensus/machine'
import { batching } from '@dare-consensus/service'
import { expect } from 'chai'
import { addressOf, createHost, portOf } from '../../service/test/hosts.js'
import { onCleanup } from '../../transport/test/support.js'
import { decodeEntry } from '../src/format/entry.js'
import { cleanUp, startMachines } from './cluster.js'
import { counter } from './machines.js'

/** Stands in for distance: a loopback port whose requests reach `port` late. */
async function far(port: number, delayMs: () => number) {
  const server = createServer({ noDelay: true }, (near) => {
    const away = dial({ port, host: '127.0.0.1', noDelay: true })
    near.on('data', (bytes) => setTimeout(() => away.write(bytes), delayMs()))
    away.pipe(near)
    for (const socket of [near, away]) {
      socket.on('error', () => undefined).on('close', () => [near, away].forEach((each) => each.destroy()))
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onCleanup(() => void server.close())
  return addressOf((server.address() as AddressInfo).port)
}

describe('a member that puts the entry of a client in the log again and again', () => {
  afterEach(cleanUp)

  for (const kind of ['signed', 'query']) {
    it(`does not hold up a ${kind} entry, though the others each answer another copy`, async () => {
      const each = (member: number) => (member === 3 ? { clients: undefined } : {})
      const { cluster, members } = await startMachines(counter, { each })
      let stepMs = 0
      const distant = await Promise.all(
        cluster.members.map(async (member, index) => ({
          ...member,
          addresses: [await far(portOf(members[index].host), () => index * stepMs)]
        }))
      )
      const host = await createHost(50, { app: connect(counter, { cluster: { ...cluster, members: distant } }) })
      onCleanup(() => host.stop())
      await host.start()
      const client = host.services.app
      let count = await client.execute(null)
      stepMs = 470

      // The nearest member has applied what it relays before the others hear of it.
      const log = batching(members[3].app.consensus)
      const over = new AbortController()
      const { signal } = over
      const stolen: Uint8Array[] = []
      const steal = async () => {
        for await (const { proposer, entry } of log.entries({ from: client.status().height + 1, signal })) {
          const decoded = decodeEntry(entry)
          const wanted = decoded.kind === kind && decoded['body'] !== undefined
          if (wanted && proposer !== 3 && (proposer === 0 || stolen.length > 0)) stolen.push(entry)
        }
      }
      const replay = async () => {
        for (;;) await Promise.all([sleep(40, 0, { signal }), ...stolen.map((entry) => log.submit(entry, { signal }))])
      }
      const attack = Promise.allSettled([steal(), replay()])
      onCleanup(() => over.abort())

      while (stolen.length === 0) {
        // It forgets who is quick, and so tries any member first.
        await client.stop().then(() => client.start())
        if (kind === 'signed') expect(await client.execute(null)).to.equal(++count)
        else expect(await client.query()).to.equal(count)
      }
      over.abort()
      await attack
      expect(await members[1].app.query()).to.equal(count)
    })
  }
})
