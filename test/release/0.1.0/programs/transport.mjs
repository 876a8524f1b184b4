import assert from 'node:assert/strict'
import { test } from 'node:test'
import { links, messageStream, onAbort, openStream } from '@dare-consensus/transport'
import { bytesOf, digestOf, has, hasFigures, noiseOf, textOf, until } from './support/common.mjs'
import { newPeers, rosterOf, startHost } from './support/host.mjs'

const MiB = 2 ** 20

async function startEnd(t, peers, self, { onMessage, ...init } = {}) {
  const heard = { messages: [], probes: [], ready: [], down: [], progress: [] }
  const service = links({
    members: rosterOf(peers),
    onMessage(from, message) {
      if (message.length === 1) return void heard.probes.push(from)
      heard.messages.push({ from, message })
      return onMessage?.(from, message)
    },
    onReady: (peer) => heard.ready.push(peer),
    onDown: (peer, reason) => heard.down.push({ peer, reason }),
    onProgress: (from, progress) => heard.progress.push({ from, ...progress }),
    ...init
  })
  const host = await startHost(t, peers[self], { links: service })
  return { host, links: host.services.links, ...heard }
}

/** While both ends dial, a link may be replaced and lose messages. This waits until it has carried some both ways. */
async function settle(...ends) {
  for (const { probes } of ends) probes.length = 0
  await until(() => {
    for (const { links } of ends) links.send(1 - links.self, Uint8Array.of(0))
    return ends.every(({ probes }) => probes.length >= 5)
  })
}

test('members exchange messages of any size, in order, and link up again after a restart', async (t) => {
  const peers = await newPeers(2)
  const a = await startEnd(t, peers, 0)
  assert.equal(a.links.send(1, bytesOf('too early')), false)
  const b = await startEnd(t, peers, 1)
  await settle(a, b)
  await a.links.drained(1)
  await b.links.drained(0, { signal: new AbortController().signal })
  assert.deepEqual([a.links.self, b.links.self], [0, 1])

  const large = noiseOf(3 * MiB)
  assert.equal(a.links.send(1, large), true)
  assert.equal(b.links.send(0, bytesOf('one')), true)
  assert.equal(b.links.send(0, [bytesOf('t'), bytesOf('wo')], { signal: new AbortController().signal }), true)
  await until(() => a.messages.length === 2 && b.messages.length === 1 && a.ready.includes(1) && b.ready.includes(0))
  assert.deepEqual(
    a.messages.map(({ from, message }) => [from, textOf(message)]),
    [
      [1, 'one'],
      [1, 'two']
    ]
  )
  assert.deepEqual([b.messages[0].from, digestOf(b.messages[0].message)], [0, digestOf(large)])
  const [{ head, receivedBytes, ...progress }] = b.progress
  has(progress, { from: 0, totalBytes: large.length })
  assert.ok(receivedBytes <= large.length && digestOf(head) === digestOf(large.subarray(0, 1024)))

  const [status, ...others] = a.links.status()
  has(status, { member: 1, connected: true, lastError: undefined })
  hasFigures(status, 'bytesSent bytesReceived queuedBytes')
  assert.ok(others.length === 0 && status.addresses.some((address) => address.startsWith(peers[1].addresses[0])))
  for (const to of [0, 2]) assert.throws(() => a.links.send(to, bytesOf('')), { name: 'UnknownPeerError' })

  a.down.length = a.ready.length = 0
  await b.host.stop()
  await until(() => a.down.length > 0)
  assert.ok(a.down[0].peer === 1 && a.down[0].reason instanceof Error)
  assert.ok(!a.links.status()[0].connected && a.links.status()[0].lastError instanceof Error)
  await assert.rejects(b.links.drained(0), { name: 'LinksStoppedError' })
  const reason = new Error('Enough')
  await assert.rejects(a.links.drained(1, { signal: AbortSignal.abort(reason) }), (error) => error === reason)

  const again = await startEnd(t, peers, 1)
  await until(() => a.ready.includes(1))
  await settle(a, again)
  assert.equal(a.links.send(1, bytesOf('welcome back')), true)
  await until(() => again.messages.length === 1)
  assert.equal(textOf(again.messages[0].message), 'welcome back')
})

test('a slow receiver holds its sender back, and loses nothing that was taken', async (t) => {
  const peers = await newPeers(2)
  const limits = { maxMessageBytes: MiB, maxQueuedBytes: MiB, maxUnprocessedBytes: MiB }
  const common = { protocol: '/frozen/links/1.0.0', network: bytesOf('ours'), ...limits }
  const [received, sent] = [[], []]
  const { promise: released, resolve: release } = Promise.withResolvers()
  const a = await startEnd(t, peers, 0, common)
  const b = await startEnd(t, peers, 1, {
    ...common,
    allocate: (length) => new Uint8Array(new SharedArrayBuffer(length)),
    onMessage(from, message) {
      received.push([digestOf(message), message.buffer instanceof SharedArrayBuffer])
      return released
    }
  })
  await settle(a, b)
  await a.links.drained(1)
  assert.throws(() => a.links.send(1, new Uint8Array(MiB + 1)), { name: 'MessageTooLargeError' })
  for (let message; a.links.send(1, (message = noiseOf(MiB, sent.length)));) {
    assert.ok(sent.push([digestOf(message), true]) < 32, 'The queue has no bound')
  }
  release()
  await a.links.drained(1)
  await until(() => received.length === sent.length)
  assert.ok(sent.length > 0)
  assert.deepEqual(received, sent)
})

test('members of different networks do not link up, and say why', async (t) => {
  const peers = await newPeers(2)
  const ends = await Promise.all([0, 1].map((self) => startEnd(t, peers, self, { network: Uint8Array.of(self) })))
  await until(() => ends.some((end) => end.links.status()[0].lastError?.name === 'LinkMismatchError'))
  assert.deepEqual(
    ends.map(({ ready }) => ready),
    [[], []]
  )
  await assert.rejects(startEnd(t, peers, 0, { members: [] }), { name: 'InvalidLinksInitError' })
})

test('a message stream carries a request and its answer', async (t) => {
  const [client, server, absent] = await newPeers(3)
  const protocol = '/frozen/echo/1.0.0'
  const serving = await startHost(t, server, {})
  await serving.handle(protocol, async (stream) => {
    const channel = messageStream(stream, { maxMessageBytes: MiB })
    try {
      for (let message; (message = await channel.read()) !== undefined;) await channel.write([message, message])
      await channel.close()
    } catch (error) {
      channel.abort(error)
    }
  })
  const host = await startHost(t, client, { own: ({ connectionManager }) => ({ connectionManager }) })
  const { signal } = new AbortController()
  const open = async (peer) => {
    const stream = await openStream(host.services.own, rosterOf([peer])[0], protocol, { signal })
    return messageStream(stream, { maxMessageBytes: MiB })
  }

  const [channel, request] = [await open(server), noiseOf(300_000)]
  await assert.rejects(channel.write(new Uint8Array(MiB + 1)), { name: 'MessageTooLargeError' })
  await channel.write(request, { signal })
  await channel.close({ signal })
  assert.equal(digestOf(await channel.read({ signal })), digestOf(Buffer.concat([request, request])))
  assert.equal(await channel.read(), undefined)

  const [left, reason] = [await open(server), new Error('Changed my mind')]
  left.abort(reason)
  await assert.rejects(left.read(), (error) => error === reason)
  await assert.rejects(open(absent), { name: 'PeerUnreachableError' })
})

test('onAbort calls those that still watch', () => {
  const [controller, called] = [new AbortController(), []]
  onAbort(undefined, () => called.push('no signal'))()
  onAbort(controller.signal, () => called.push('ended'))()
  onAbort(controller.signal, () => called.push('watching'))
  controller.abort()
  assert.deepEqual(called, ['watching'])
})
