// Distance on loopback, for kernels without netem. It has no flow control, so it suits only small messages.
import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

const HOST = '127.0.0.1'
const PING_PAUSE_MS = 100

/** TCP proxies, which hold all bytes for the same time in each direction. */
export class Delay {
  /** It may only rise, or later bytes would overtake earlier ones. */
  ms = 0
  readonly #servers: Server[] = []
  readonly #sockets = new Set<Socket>()

  /** @returns a port that leads to this one */
  inFrontOf(port: number): Promise<number> {
    return this.#listen((caller) => {
      const callee = this.#own(connect(port, HOST))
      this.#pass(caller, callee)
      this.#pass(callee, caller)
    })
  }

  /** Pings an echo through a proxy for as long as some work takes, since timers are late when the cores are busy. */
  async roundTripsMs(work: Promise<unknown>): Promise<number[]> {
    const ended = work.then(
      () => true,
      () => true
    )
    const socket = this.#own(connect(await this.inFrontOf(await this.#listen((echo) => echo.pipe(echo))), HOST))
    const times = []
    do {
      const fromMs = performance.now()
      socket.write('.')
      await once(socket, 'data')
      times.push(performance.now() - fromMs)
    } while (!(await Promise.race([ended, sleep(PING_PAUSE_MS, false)])))
    return times
  }

  close(): void {
    for (const server of this.#servers) server.close()
    for (const socket of this.#sockets) socket.destroy()
  }

  async #listen(accept: (socket: Socket) => void): Promise<number> {
    const server = createServer((socket) => accept(this.#own(socket))).listen(0, HOST)
    this.#servers.push(server)
    await once(server, 'listening')
    return (server.address() as AddressInfo).port
  }

  #own(socket: Socket): Socket {
    this.#sockets.add(socket)
    return socket.setNoDelay().on('error', () => undefined)
  }

  #pass(from: Socket, to: Socket): void {
    from.on('data', (bytes) => setTimeout(() => to.write(bytes), this.ms))
    from.on('close', () => setTimeout(() => to.destroy(), this.ms))
  }
}
