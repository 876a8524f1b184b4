// Prints the README's figures: how fast 16 MiB crosses a link, and how long small messages wait behind it.
//
//     node bench/latency.js [MEGABITS]
//
// Build the package first. A rate needs Linux with unshare, ip and tc: the script then runs itself in a network
// namespace of its own, and shapes that namespace's loopback. Both members run in one process, and so share a clock.
import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { cpus } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { links } from '../dist/index.js'

const VALUE = randomBytes(16 * 2 ** 20)
const WARM_UPS = 1
const RUNS = 5
const PROBE_INTERVAL_MS = 10

const PACKAGES = {
  3: ['libp2p', '@libp2p/crypto/keys', '@libp2p/tcp', '@chainsafe/libp2p-noise', '@chainsafe/libp2p-yamux'],
  2: ['libp2p-2', 'libp2p-2-crypto/keys', 'libp2p-2-tcp', 'libp2p-2-noise', 'libp2p-2-yamux']
}

async function startHost(line) {
  const lib = Object.assign({}, ...(await Promise.all(PACKAGES[line].map((name) => import(name)))))
  return lib.createLibp2p({
    privateKey: await lib.generateKeyPair('Ed25519'),
    addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
    transports: [lib.tcp()],
    connectionEncrypters: [lib.noise()],
    streamMuxers: [lib.yamux()],
    services: { probe: (components) => ({ components }) }
  })
}

const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))]

async function measure(line) {
  const hosts = [await startHost(line), await startHost(line)]
  const members = hosts.map((host) => ({ peerId: String(host.peerId), addresses: host.getMultiaddrs().map(String) }))
  const waitsMs = []
  const transfersMs = []
  let startedAtMs
  const onMessage = (_, message) => {
    if (message.length === VALUE.length) transfersMs.push(performance.now() - startedAtMs)
    else if (transfersMs.length >= WARM_UPS) waitsMs.push(performance.now() - Buffer.from(message).readDoubleBE())
  }
  const services = hosts.map((host) => links({ members, onMessage })(host.services.probe.components))
  await Promise.all(services.map((service) => service.start()))
  const [sender] = services

  for (let run = 0; run < WARM_UPS + RUNS; run++) {
    await sender.drained(1)
    startedAtMs = performance.now()
    sender.send(1, VALUE)
    while (transfersMs.length === run) {
      const probe = Buffer.alloc(200)
      probe.writeDoubleBE(performance.now())
      sender.send(1, probe)
      await sleep(PROBE_INTERVAL_MS)
    }
  }
  await Promise.all(services.map((service) => service.stop()))
  await Promise.all(hosts.map((host) => host.stop()))
  const megabits = (8 * VALUE.length) / quantile(transfersMs.slice(WARM_UPS), 0.5) / 1000
  return [megabits, quantile(waitsMs, 0.5), quantile(waitsMs, 1)].map(Math.round)
}

const [rate] = process.argv.slice(2)
if (rate === undefined) {
  console.log(`Node ${process.version} on ${cpus()[0].model}, ${cpus().length} cores`)
  console.log('| libp2p | Mbit/s | Median wait, ms | Longest wait, ms |\n| --- | --: | --: | --: |')
  for (const line of [3, 2]) console.log(`| ${[line, ...(await measure(line))].join(' | ')} |`)
} else if (/^[1-9]\d*$/.test(rate)) {
  // The queue is long, so that whatever is sent too early waits instead of being dropped.
  const shape = `ip link set lo mtu 1500 up && tc qdisc add dev lo root tbf rate ${rate}mbit burst 64kb latency 2s`
  const script = [`${shape} && exec "$@"`, 'sh', process.execPath, import.meta.filename]
  execFileSync('unshare', ['--map-root-user', '--net', 'sh', '-c', ...script], { stdio: 'inherit' })
} else {
  console.error(`The rate must be a whole number of Mbit/s, not "${rate}"`)
  process.exitCode = 1
}
