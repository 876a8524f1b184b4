// A tab with no share: it verifies, follows and calls.
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { connect, replicate } from '@dare-consensus/machine'
import { type Certificate, dare, memoryStore, parseCluster, verifyCertificate } from '@dare-consensus/service'
import { webSockets } from '@libp2p/websockets'
import { createLibp2p } from 'libp2p'
import registry from '../../../examples/node/machines/registry.mjs'

async function using<Service, Result>(service: (components: never) => Service, use: (it: Service) => Promise<Result>) {
  const node = await createLibp2p({
    transports: [webSockets()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionGater: { denyDialMultiaddr: () => false },
    services: { service }
  })
  try {
    return await use(node.services.service)
  } finally {
    await node.stop()
  }
}

export const verify = (cluster: unknown, certificate: Certificate, text: string) =>
  verifyCertificate(parseCluster(cluster), certificate, new TextEncoder().encode(text))

export const follow = (cluster: unknown, height: number) =>
  using(dare({ cluster: parseCluster(cluster), store: memoryStore() }), async (observer) => {
    const { value } = (await observer.decisions({ from: height }).next()).value
    return [...new Uint8Array(await crypto.subtle.digest('SHA-256', value.slice()))]
  })

export const execute = (cluster: unknown, command: unknown) =>
  using(connect(registry, { cluster: parseCluster(cluster) }), (client) => client.execute(command))

/** The first answer that is not empty, from the tab's own state. */
export const watch = (cluster: unknown, request: unknown) =>
  using(replicate(registry, { cluster: parseCluster(cluster), store: memoryStore() }), async (replica) => {
    for await (const answer of replica.watch(request)) if (answer.length > 0) return answer
  })
