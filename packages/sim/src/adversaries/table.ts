import type { AdversaryName } from '../names.js'
import type { Adversary } from './agent.js'
import { equivocate } from './equivocate.js'
import { flood } from './flood.js'
import { forge, replay } from './forgery.js'
import { falseStatus, waitingFlood } from './log.js'
import { amnesia, crash, lateVotes, silent, twins } from './omission.js'
import { badOffers, badOpener, manyTurns } from './opening.js'
import { badRelays } from './relays.js'
import { rubbish, withhold } from './stark.js'
import { invalid, justQuorum, wrongSymbols } from './values.js'

const SINGLE_MINDED = {
  silent,
  crash,
  amnesia,
  equivocate,
  invalid,
  'just-quorum': justQuorum,
  forge,
  replay,
  'wrong-symbols': wrongSymbols,
  flood,
  'late-votes': lateVotes,
  twins,
  'false-status': falseStatus,
  'waiting-flood': waitingFlood,
  'bad-offers': badOffers,
  'bad-opener': badOpener,
  'bad-relays': badRelays
}

export const STARK_ADVERSARIES = { rubbish, 'many-turns': manyTurns, withhold }

const mixed: Adversary = (agent) =>
  agent.random.pick(Object.values({ ...SINGLE_MINDED, ...(agent.world.stark && STARK_ADVERSARIES) }))(agent)

export const ADVERSARIES: Record<AdversaryName, Adversary> = { ...SINGLE_MINDED, mixed, ...STARK_ADVERSARIES }
