import {
  type CheckpointInput as Input,
  type MessageKind,
  type Parameters,
  resolveParameters,
  type Settings
} from '@dare-consensus/core'
import type { Bls } from '@dare-consensus/crypto'
import { cheapCryptography, type Cryptography, realCryptography } from '../crypto/cryptography.js'
import { hasShortcut } from '../crypto/shortcut.js'
import { StandInProofs } from '../crypto/stand-in-proofs.js'
import type { Protocol } from '../protocols/table.js'
import { Random } from '../random.js'
import { Values } from '../values.js'
import { Agenda } from './agenda.js'
import type { Copy } from './medium.js'
import { Network } from './network.js'
import { Node } from './node.js'
import { type Conditions, Hooks, type Stage } from './stage.js'

export interface WorldInit {
  protocol: Protocol
  settings: Settings
  seed: number
  /** Switches to real signatures, and passes each message through the wire format. */
  bls?: Bls | undefined
}

export type Packet = Copy<Node>

interface Event {
  atMs: number
  order: number
  node: Node | undefined
  /** An input is for one life of its node, and dies with it. */
  life: number
  what: Input | (() => void)
}

/** A cluster in virtual time. */
export class World implements Stage<Node> {
  readonly protocol: Protocol
  readonly parameters: Parameters
  readonly random: Random
  readonly cryptography: Cryptography
  readonly clusterId = new Uint8Array(32).fill(0xda)
  readonly values = new Values()
  readonly on = new Hooks<Node>()
  readonly network: Network<Node>
  readonly conditions: Conditions<Node>
  /** By member. A twin hangs on the node whose key it shares. */
  readonly nodes: Node[]
  nowMs = 0
  gstMs = 0
  /** Replicas' messages for higher heights vanish uncounted, which isolates one decision. */
  lastHeight = Infinity

  readonly #agenda = new Agenda<Event>()
  #order = 0
  #proofs: StandInProofs | undefined

  constructor({ protocol, settings, seed, bls }: WorldInit) {
    this.protocol = protocol
    this.parameters = resolveParameters({ ...settings, ...protocol.settings })
    this.random = new Random(seed)
    const folds = new Random(~seed)
    this.cryptography = bls
      ? realCryptography(this.parameters, folds, bls)
      : cheapCryptography(this.parameters, folds, hasShortcut(seed))
    this.network = new Network(this, bls !== undefined && protocol.onTheWire)
    this.conditions = {
      route: (packet) => this.network.deliver(packet, this.nowMs + this.parameters.deltaMs),
      timerMs: (_, afterMs) => afterMs,
      jobMs: () => 0,
      noticeMs: () => Infinity,
      fails: () => false
    }
    this.nodes = Array.from({ length: this.parameters.members }, (_, member) => new Node(this, member))
  }

  get correct(): Node[] {
    return this.nodes.filter((node) => node.correct)
  }

  get stark(): boolean {
    return this.parameters.mode === 'stark'
  }

  get proofs(): StandInProofs {
    return (this.#proofs ??= new StandInProofs(this.parameters, this.cryptography.hash))
  }

  /** This protocol's counterpart of one of DARE's kinds of message. */
  kind(kind: MessageKind): MessageKind {
    return this.protocol.kinds[kind] ?? kind
  }

  /** Whether nothing more will ever happen. */
  get quiet(): boolean {
    return this.#agenda.next === undefined
  }

  node(member: number): Node {
    const node = this.nodes[member]
    if (node === undefined) throw new Error(`There is no member ${member}`)
    return node
  }

  after(delayMs: number, action: () => void): void {
    this.#agenda.add({ atMs: this.nowMs + delayMs, order: this.#order++, node: undefined, life: 0, what: action })
  }

  post(atMs: number, node: Node, input: Input): void {
    this.#agenda.add({ atMs: Math.max(atMs, this.nowMs), order: this.#order++, node, life: node.life, what: input })
  }

  /** Runs until the world is quiet, `done` holds, or the next event lies after `untilMs`. */
  run(untilMs = Infinity, done?: () => boolean): void {
    const agenda = this.#agenda
    for (let event = agenda.next; event !== undefined && event.atMs <= untilMs; event = agenda.next) {
      if (done?.() === true) return
      agenda.removeNext()
      const { node, what } = event
      // A timer that was cancelled must not move the clock, or it would show in a run that goes on until all is quiet.
      if (typeof what !== 'function' && what.type === 'timer' && node?.pending.has(what.id) === false) continue
      this.nowMs = event.atMs
      if (typeof what === 'function') what()
      else if (node?.life === event.life) node.handle(what)
    }
  }
}
