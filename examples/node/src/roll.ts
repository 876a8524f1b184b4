// Whom a host looks for on the LAN and keeps room for. A change of members moves both.
interface Components {
  connectionManager: { setMaxConnections(count: number): void }
}

export const connectionsFor = (members: number): number => 100 + 2 * members

export class Roll {
  #list: () => readonly string[]
  #components: Components | undefined

  constructor(peerIds: readonly string[]) {
    this.#list = () => peerIds
  }

  /** Only a libp2p service is handed the connection manager. */
  readonly service = (components: Components): this => {
    this.#components = components
    return this
  }

  readonly has = (peerId: string): boolean => this.#list().includes(peerId)

  /** Call it again when the list has grown, to make room. */
  follow(list: () => readonly string[]): void {
    this.#list = list
    this.#components?.connectionManager.setMaxConnections(connectionsFor(list().length))
  }
}
