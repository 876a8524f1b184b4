// Founders and spare hosts, in virtual time.
import {
  type Founding,
  type MessageKind,
  type Parameters,
  type Plan,
  resolveParameters,
  type Settings,
  shareName
} from '@dare-consensus/core'
import type { Bls } from '@dare-consensus/crypto'
import { hasShortcut } from '../crypto/shortcut.js'
import { seededCode } from '../crypto/cryptography.js'
import { StandInProofs } from '../crypto/stand-in-proofs.js'
import { Agenda, type Appointment } from '../engine/agenda.js'
import type { Protocol } from '../protocols/table.js'
import { Random } from '../random.js'
import { Values } from '../values.js'
import { type Ground, Hooks, type Workshop } from './ground.js'
import { Host, peerIdOf } from './host.js'
import { Links } from './links.js'
import { realScheme, type Scheme, standInScheme } from './scheme.js'

export interface ClusterInit {
  protocol: Protocol
  settings: Settings
  seed: number
  /** Switches to real signatures and real resharing. */
  bls?: Bls | undefined
}

const SPARE_HOSTS = 8

export class Cluster implements Ground<Host> {
  /** The founders'. */
  readonly parameters: Parameters
  readonly founding: Founding
  readonly clusterId = new Uint8Array(32).fill(0xda)
  readonly scheme: Scheme
  readonly random: Random
  readonly values = new Values()
  readonly on = new Hooks<Host>()
  readonly conditions: Ground<Host>['conditions']
  /** The founders come first. */
  readonly nodes: Host[]
  readonly network: Links
  nowMs = 0
  gstMs = 0
  readonly #init: ClusterInit
  readonly #hosts: Map<string, Host>
  readonly #agenda = new Agenda<Appointment & { action: () => void }>()
  readonly #hashes = new WeakMap<Uint8Array, Uint8Array>()
  readonly #workshops = new Map<number, Workshop>()
  #order = 0

  constructor(init: ClusterInit) {
    const parameters = resolveParameters({ ...init.settings, ...init.protocol.settings })
    const scheme =
      init.bls === undefined ? standInScheme(parameters, hasShortcut(init.seed)) : realScheme(parameters, init.bls)
    this.#init = init
    this.parameters = parameters
    this.scheme = scheme
    this.random = new Random(init.seed)
    const members = scheme.shares.map((share, member) => ({
      peerId: peerIdOf(member),
      addresses: [],
      publicShare: scheme.resharing.publicShare(share) ?? share
    }))
    this.founding = { parameters, members }
    this.conditions = {
      route: (packet) => this.network.deliver(packet, this.nowMs + parameters.deltaMs / 2),
      timerMs: (_, afterMs) => afterMs,
      jobMs: () => 0,
      noticeMs: () => Infinity
    }
    this.nodes = Array.from({ length: parameters.members + SPARE_HOSTS }, (_, member) => new Host(this, member))
    this.#hosts = new Map(this.nodes.map((host) => [host.peerId, host]))
    for (const [member, share] of scheme.shares.entries()) this.nodes[member]?.secrets.set(shareName(0), share)
    this.network = new Links(this)
    this.network.wired = init.bls !== undefined
  }

  get stark(): boolean {
    return this.parameters.mode === 'stark'
  }

  /** Whether nothing more will ever happen. */
  get quiet(): boolean {
    return this.#agenda.next === undefined
  }

  kind(kind: MessageKind): MessageKind {
    return this.#init.protocol.kinds[kind] ?? kind
  }

  host(peerId: string): Host {
    const host = this.#hosts.get(peerId)
    if (host === undefined) throw new Error(`There is no host ${peerId}`)
    return host
  }

  hostsOf({ members }: Pick<Plan, 'members'>): Host[] {
    return members.map(({ peerId }) => this.host(peerId))
  }

  /** Once for each value, and not once for each host. */
  hash(bytes: Uint8Array): Uint8Array {
    const hash = this.#hashes.get(bytes) ?? this.scheme.keys.hash(bytes)
    this.#hashes.set(bytes, hash)
    return hash
  }

  workshop(committee: number, parameters: Parameters): Workshop {
    const workshop = this.#workshops.get(committee) ?? {
      code: seededCode(parameters, new Random(~this.#init.seed)),
      proofs: new StandInProofs(parameters, (bytes) => this.hash(bytes))
    }
    this.#workshops.set(committee, workshop)
    return workshop
  }

  after(delayMs: number, action: () => void): void {
    this.#agenda.add({ atMs: this.nowMs + delayMs, order: this.#order++, action })
  }

  /** Runs until `done` holds, or else for this long. @returns whether it holds */
  run(forMs: number, done: () => boolean = () => false): boolean {
    const agenda = this.#agenda
    const untilMs = this.nowMs + forMs
    while (!done()) {
      const event = agenda.next
      if (event === undefined || event.atMs > untilMs) {
        this.nowMs = untilMs
        return false
      }
      agenda.removeNext()
      this.nowMs = event.atMs
      event.action()
    }
    return true
  }
}
