// libp2p's connection monitor drops a connection whose ping is 5 s late, as when either end blocks its event loop. A link
// has a more patient heartbeat of its own, so the connection that carries one is kept out of the monitor's sight.
import type { HostConnection, LinksComponents } from './host.js'

interface Monitor {
  components?: { connectionManager: LinksComponents['connectionManager'] }
}

const linksCarried = new WeakMap<HostConnection, number>()
const adapted = new WeakSet<Monitor>()

export function carriesLink(connection: HostConnection): boolean {
  return (linksCarried.get(connection) ?? 0) > 0
}

export function countLink(connection: HostConnection, change: 1 | -1): void {
  linksCarried.set(connection, (linksCarried.get(connection) ?? 0) + change)
}

function findMonitor(host: LinksComponents): Monitor | undefined {
  try {
    return (host as { connectionMonitor?: Monitor }).connectionMonitor
  } catch {
    // libp2p throws on a component that it does not have.
    return undefined
  }
}

/** Every other connection of the host is monitored as before. */
export function hideLinksFromMonitor(host: LinksComponents): void {
  const monitor = findMonitor(host)
  if (monitor?.components === undefined || adapted.has(monitor)) return
  adapted.add(monitor)
  const manager = monitor.components.connectionManager
  const getConnections = (): HostConnection[] => manager.getConnections().filter((each) => !carriesLink(each))
  const view: unknown = Object.create(manager, { getConnections: { value: getConnections } })
  monitor.components = Object.create(monitor.components, {
    connectionManager: { value: view }
  }) as Monitor['components']
}
