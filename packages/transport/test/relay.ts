import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { onCleanup } from './support.js'

/** A loopback TCP port that the test controls. It keeps one address while the host behind it comes and goes. */
export class Relay {
  /** Where connections go. Without a target, they are hung up on, or kept waiting if `silent`. */
  target: number | undefined
  silent = false
  accepted = 0
  private readonly sockets = new Set<Socket>()
  private readonly server = createServer({ noDelay: true }, (socket) => this.accept(socket))

  static async start(target?: number): Promise<Relay> {
    const relay = new Relay()
    relay.target = target
    await once(relay.server.listen(0, '127.0.0.1'), 'listening')
    onCleanup(() => {
      relay.server.close()
      relay.cut()
    })
    return relay
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port
  }

  cut(): void {
    for (const socket of this.sockets) socket.destroy()
  }

  /** The present connections carry nothing more, and neither end is told. */
  freeze(): void {
    for (const socket of this.sockets) socket.unpipe().removeAllListeners('close').pause()
  }

  /** The present connections carry nothing until `resume`, and lose nothing. */
  stall(): void {
    for (const socket of this.sockets) socket.cork()
  }

  resume(): void {
    for (const socket of this.sockets) socket.uncork()
  }

  private accept(inbound: Socket): void {
    this.accepted++
    this.track(inbound)
    if (this.target === undefined) {
      if (!this.silent) inbound.destroy()
      return
    }
    const outbound = connect({ port: this.target, host: '127.0.0.1', noDelay: true })
    this.track(outbound)
    inbound.on('close', () => outbound.destroy()).pipe(outbound)
    outbound.on('close', () => inbound.destroy()).pipe(inbound)
  }

  private track(socket: Socket): void {
    this.sockets.add(socket.on('error', () => socket.destroy()))
  }
}
