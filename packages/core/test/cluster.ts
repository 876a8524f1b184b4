// Replicas joined by links that a test can slow, cut or tamper with. Every message passes through the wire format.
import { expect } from 'chai'
import { decodeMessage, encodeMessage, type Message, type Settings } from '../src/index.js'
import { Clock } from './clock.js'
import { DELTA, Member } from './member.js'
import { hex } from './stand-ins.js'

export const LATENCY = 10

/** The paper's algorithm, with neither extension. */
export const PAPER = { opening: false, retrievalOnDemand: false }

export const range = (count: number, first = 0) => Array.from({ length: count }, (_, index) => first + index)

export class Cluster {
  readonly clock = new Clock()
  readonly members: Member[]
  /** What arrives in the place of a message. Undefined loses it. */
  tamper: (message: Message, from: number, to: number) => Message | undefined = (message) => message
  delayMs: (message: Message, from: number, to: number) => number = () => LATENCY

  constructor(settings: Partial<Settings> = {}) {
    this.members = range(settings.members ?? 4).map((self) => new Member(self, settings, this.clock))
    for (const member of this.members) {
      member.transmit = (receivers, message) => {
        const decoded = decodeMessage(Buffer.concat(encodeMessage(message)))
        for (const to of receivers) {
          const arriving = this.tamper(decoded, member.self, to)
          if (arriving !== undefined) this.inject(arriving, member.self, to)
        }
      }
    }
  }

  get live() {
    return this.members.filter(({ up }) => up)
  }

  inject(message: Message, from: number, to: number) {
    this.clock.after(this.delayMs(message, from, to), () => this.members[to].step({ type: 'message', from, message }))
  }

  /** Tells both ends of each of a member's links that messages may have been lost. */
  reconnect(self: number) {
    for (const peer of this.live) {
      if (peer.self === self) continue
      peer.step({ type: 'connected', peer: self })
      this.members[self].step({ type: 'connected', peer: peer.self })
    }
  }

  restart(...members: number[]) {
    for (const self of members) this.members[self].restart()
    for (const self of members) this.reconnect(self)
  }

  /** Lets time pass, or until `done` holds, and checks that no two members have delivered different things. */
  wait(deltas: number, done?: () => boolean) {
    this.clock.run(deltas * DELTA, done)
    const agreed = new Map<number, string>()
    for (const { height, certificate, value } of this.members.flatMap(({ log }) => log)) {
      const entry = `${certificate.header.proposer} ${certificate.header.opened} ${hex(value)}`
      expect(entry, `height ${height}`).to.equal(agreed.get(height) ?? entry)
      agreed.set(height, entry)
    }
  }

  /** Runs until each of `members` has delivered exactly these values, in any order. */
  expectValues(values: string[], withinDeltas = 500, members = this.live) {
    this.wait(withinDeltas, () => members.every((member) => member.values.length >= values.length))
    for (const member of members) expect(member.values, `member ${member.self}`).to.have.members(values)
  }

  sent: Member['sent'] = (...kinds) => this.members.flatMap((member) => member.sent(...kinds))

  get blamed() {
    return [...new Set(this.members.flatMap(({ blamed }) => blamed))]
  }
}
