// A leader that tells different members different things, in the opening, in Disperser and in Agreement.
//
// It ignores the highest QC, proposes any certificate that it has seen, and takes each proposal as far as the votes
// allow, with its coalition's shares added. It hides certificates, so that the others go on to make rival ones. In the
// opening it gives some members a share for whatever they voted for, so that they lock while the others do not.
import type { Certificate, Header, Message, Statement } from '@dare-consensus/core'
import { isSmall, payloadBytes, sameHeader, SIGNATURE_BYTES, UNLOCKED } from '@dare-consensus/core/internal'
import type { Behaviour } from '../engine/node.js'
import { type Adversary, type Agent, choices } from './agent.js'

type Kind = 'dispersal' | 'prepare' | 'precommit' | 'commit'
type Of<K extends Message['kind']> = Extract<Message, { kind: K }>

interface Round {
  statement: Statement & { kind: Kind; header: Header }
  signed: Uint8Array
  shares: Map<number, Uint8Array>
}

class Equivocator implements Behaviour {
  readonly #agent: Agent
  /** By height: dispersal certificates and prepare QCs. */
  readonly #certificates = choices<number, Certificate[]>(() => [])
  readonly #rounds = choices<number, Round[]>(() => [])
  /** By height: shares on "I left the opening with no lock". */
  readonly #unlocked = choices((height: number) => this.#agent.shares(this.#agent.signed(height, UNLOCKED)))
  readonly #favourites: (height: number) => number[]
  readonly #secretive: (height: number) => boolean
  readonly #rival: (height: number) => Uint8Array

  constructor(agent: Agent) {
    this.#agent = agent
    this.#secretive = choices(() => agent.random.chance(0.5))
    this.#favourites = choices(() =>
      agent.random.sample(agent.outsiders, agent.random.between(1, agent.world.parameters.faulty + 1))
    )
    this.#rival = choices(() => agent.value())
  }

  send(to: readonly number[], message: Message): void {
    const agent = this.#agent
    switch (message.kind) {
      case 'dispersal':
        return this.#disperse(to, message)
      case 'shard-dispersal':
        return this.#disperseShards(to, message)
      case 'prepare-value':
        return this.#split(to, message, this.#rivalOpening(message))
      case 'prepare-share':
        return
      case 'commit-vote':
        return agent.send(this.#inOpening(message) ? [] : to, message)
      case 'prepare':
        if (!this.#inOpening(message)) return this.#prepare(to, message)
        this.#certificates(message.height).push(message.certificate)
        return this.#split(to, message, agent.nothing(message.height))
      case 'confirm':
      case 'decide':
        if (message.kind === 'confirm') this.#certificates(message.height).push(message.certificate)
        return agent.send(this.#secretive(message.height) ? [] : agent.some(to), message)
      default:
        return agent.send(to, message)
    }
  }

  receive(from: number, message: Message): boolean {
    if (message.kind === 'view-change' && message.signature) this.#unlocked(message.height).set(from, message.signature)
    switch (message.kind) {
      case 'prepare-share':
        this.#echo(from, message)
        return true
      case 'ack':
      case 'prepare-vote':
      case 'precommit-vote':
      case 'commit-vote':
        return !this.#count(from, message.height, message.signature)
      case 'confirm':
      case 'prepare':
      case 'precommit':
      case 'view-change':
        if (message.certificate !== undefined) this.#certificates(message.height).push(message.certificate)
        return true
      case 'decide':
        // A replica that has decided leads no more views.
        return !this.#secretive(message.height)
      default:
        return true
    }
  }

  #inOpening({ view }: { view: number }): boolean {
    return view === 1 && this.#agent.world.parameters.opening
  }

  #rivalOpening({ height, header }: Of<'prepare-value'>): Message {
    const agent = this.#agent
    const payload = this.#rival(height)
    if (!isSmall(agent.world.parameters, payload.length) || (!header.empty && agent.random.chance(0.3)))
      return agent.nothing(height)
    return { kind: 'prepare-value', height, header: agent.header(payload, true), payload }
  }

  /** Its share goes to a few members, and may come after they have left the opening. */
  #echo(from: number, { height, header, signature }: Of<'prepare-share'>): void {
    const agent = this.#agent
    const prepare = { kind: 'prepare', view: 1, header } as const
    const seen = this.#rounds(height).some(
      ({ statement }) => statement.view === 1 && sameHeader(statement.header, header)
    )
    if (!seen) for (const kind of ['prepare', 'commit'] as const) this.#collect(height, { ...prepare, kind })
    this.#count(from, height, signature)
    const deltas = this.#favourites(height).includes(from) ? 0 : agent.random.pick([9, 12, 20, Infinity])
    const share = { kind: 'prepare-share', height, header, signature: agent.sign(height, prepare) } as const
    if (deltas < Infinity) agent.after(deltas, () => agent.send([from], share))
  }

  #disperse(to: readonly number[], message: Of<'dispersal'>): void {
    const { height } = message
    const payload = this.#rival(height)
    const header = this.#agent.header(payload, false)
    this.#collect(height, { kind: 'dispersal', view: 0, header: message.header })
    this.#collect(height, { kind: 'dispersal', view: 0, header })
    this.#split(to, message, { kind: 'dispersal', height, header, payload })
  }

  #disperseShards(to: readonly number[], message: Of<'shard-dispersal'>): void {
    const { height } = message
    const rival = this.#agent.shards(height, this.#rival(height))
    for (const member of to) {
      const second = { ...message, ...rival(member) }
      for (const { header } of [message, second]) this.#collect(height, { kind: 'dispersal', view: 0, header })
      this.#split([member], message, second)
    }
  }

  #prepare(to: readonly number[], message: Of<'prepare'>): void {
    const agent = this.#agent
    const { height, view } = message
    const known = this.#certificates(height).filter((certificate) => certificate.view < view)
    const different = known.filter(({ header }) => !sameHeader(header, message.certificate.header))
    const choice = different.length > 0 ? different : [...known, message.certificate]
    let rival = { ...message, certificate: agent.random.pick(choice) }
    const shares = this.#unlocked(height)
    if (shares.size >= agent.world.parameters.quorum) {
      const outcome = agent.node.keys.combine(agent.signed(height, UNLOCKED), shares)
      if ('signature' in outcome) rival = { ...rival, ...outcome }
    }
    // Where values travel in PREPARE, any valid value will do.
    if (payloadBytes(message) > 0) {
      const payload = this.#rival(height)
      const certificate = { view: 0, header: agent.header(payload, false), signature: new Uint8Array(SIGNATURE_BYTES) }
      rival = Object.assign({ ...message, certificate }, { payload })
    }
    for (const { certificate } of [message, rival]) {
      this.#collect(height, { kind: 'prepare', view, header: certificate.header })
    }
    this.#split(to, message, rival)
  }

  /** Sends the rival to everyone, or to one side; or both messages to all. */
  #split(to: readonly number[], first: Message, rival: Message): void {
    const { random, coalition, send } = this.#agent
    const mode = random.pick(['rival', 'rival', 'sides', 'sides', 'both'])
    for (const member of to) {
      const misled = mode === 'rival' || coalition.side(member)
      send([member], misled ? rival : first)
      if (mode === 'both') send([member], misled ? first : rival)
    }
  }

  #collect(height: number, statement: Round['statement']): void {
    const signed = this.#agent.signed(height, statement)
    this.#rounds(height).push({ statement, signed, shares: this.#agent.shares(signed) })
  }

  /** @returns whether the share was for one of its rounds */
  #count(from: number, height: number, share: Uint8Array): boolean {
    const { node, world } = this.#agent
    const round = this.#rounds(height).find(({ signed }) => node.keys.verifyShare(from, signed, share))
    if (round === undefined) return false
    const { statement, signed, shares } = round
    if (shares.has(from) || shares.set(from, share).size !== world.parameters.quorum) return true
    const outcome = node.keys.combine(signed, shares)
    if ('signature' in outcome) {
      this.#certify(height, statement.kind, { view: statement.view, header: statement.header, ...outcome })
    }
    return true
  }

  #certify(height: number, kind: Kind, certificate: Certificate): void {
    const agent = this.#agent
    const { view, header } = certificate
    if (kind === 'dispersal' || kind === 'prepare') this.#certificates(height).push(certificate)
    if (kind === 'dispersal' || kind === 'commit') {
      const message = { kind: kind === 'commit' ? 'decide' : 'confirm', height, certificate } as const
      return agent.after(this.#secretive(height) ? 30 * agent.random.fraction() : 0, () =>
        agent.send(agent.some(), message)
      )
    }
    if (this.#inOpening(certificate)) return
    const next = kind === 'prepare' ? 'precommit' : 'commit'
    this.#collect(height, { kind: next, view, header })
    agent.send(agent.random.chance(0.8) ? agent.others : agent.some(), { kind: next, height, certificate })
  }
}

export const equivocate: Adversary = (agent) => new Equivocator(agent)
