// Machines as Linux network namespaces. The bridge has one of its own, so nothing touches this machine's network.
import { execFileSync, spawnSync } from 'node:child_process'

const ip = (command) => execFileSync('ip', command.split(' '), { stdio: ['ignore', 'ignore', 'pipe'] })
const prefix = `dare-${process.pid}`

/** Why namespaces cannot be made here, or undefined. */
export function obstacle() {
  if (process.platform !== 'linux') return 'network namespaces need Linux'
  if (process.getuid() !== 0) return 'network namespaces need root'
  const { error, status, stderr } = spawnSync('ip', ['netns', 'add', `${prefix}-probe`])
  if (error !== undefined) return 'iproute2 is not installed'
  if (status !== 0) return `ip netns failed: ${String(stderr).trim()}`
  ip(`netns delete ${prefix}-probe`)
}

export class Network {
  #made = []

  /** The namespace of the machine that first had this address. */
  namespace = (host) => `${prefix}-${host}`

  build(hosts) {
    const hub = this.#add('hub')
    ip(`-n ${hub} link add name bridge0 up type bridge mcast_snooping 0`)
    hosts.forEach((host, index) => {
      const namespace = this.#add(host)
      ip(`-n ${hub} link add port${index} type veth peer name eth0 netns ${namespace}`)
      ip(`-n ${hub} link set port${index} master bridge0 up`)
      ip(`-n ${namespace} link set lo up`)
      ip(`-n ${namespace} link set eth0 up`)
      this.assign(host, host)
    })
  }

  assign(host, address) {
    const namespace = this.namespace(host)
    ip(`-n ${namespace} -4 address flush dev eth0`)
    ip(`-n ${namespace} address add ${address}/24 dev eth0`)
    // On a real LAN, the default route carries multicast.
    ip(`-n ${namespace} route replace 224.0.0.0/4 dev eth0`)
  }

  remove() {
    for (const namespace of this.#made.splice(0)) ip(`netns delete ${namespace}`)
  }

  #add(name) {
    const namespace = this.namespace(name)
    ip(`netns add ${namespace}`)
    this.#made.push(namespace)
    return namespace
  }
}
