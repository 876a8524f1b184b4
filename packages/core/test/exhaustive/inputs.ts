// All that can happen to a member, but a restart. The adversary chooses among these, in any order and at any time.
import type { LeaderBody, Voter } from '../../src/agreement/voter.js'
import { resolveParameters } from '../../src/index.js'
import type { FirstView } from '../../src/opening/first-view.js'
import type { Context } from '../../src/runtime/context.js'
import type { HeightState } from '../../src/storage/records.js'
import { objection } from '../../src/wire/admission.js'
import type { Core } from './private-copy.js'
import { FITTING, FORGED, HEIGHT, VALUES } from './signatures.js'

export interface Bound {
  /** The last view. The opening is view 1. */
  views: number
  /** Whether the first view's prepare shares come one by one, or a quorum's at once. Commit shares always do that. */
  singleShares: boolean
  /** Whether each member begins under the rules of release 0.1.0, and is upgraded at any step. */
  release: boolean
}

export interface Input<Machine> {
  text: string
  when?(state: HeightState, upgraded: boolean): boolean
  run(machine: Machine, context: Context): void
}

export const SELF = 0
export const FAULTY = 3
export const PARAMETERS = resolveParameters({ members: 4 })

const PEERS = [1, 2, FAULTY]
const SIGNATURES = [
  { forged: '', signature: FITTING },
  { forged: 'forged ', signature: FORGED }
]

export function* firstViewInputs({ singleShares }: Bound): Generator<Input<FirstView>> {
  yield { text: 'starts the height', run: (machine) => machine.start() }
  yield { text: 'resends its shares of view 1', run: (machine) => machine.resend(FAULTY) }
  for (const { name, header } of VALUES) {
    yield { text: `gets the opener's PREPARE for ${name}`, run: (machine) => machine.vote(header) }
    yield {
      text: `gets a quorum's prepare shares for ${name}`,
      run: (machine) => PEERS.forEach((from) => machine.uponPrepareShare(from, header, FITTING))
    }
    if (!singleShares) continue
    for (const from of [SELF, ...PEERS]) {
      yield {
        text: `gets a prepare share for ${name}`,
        run: (machine) => machine.uponPrepareShare(from, header, FITTING)
      }
    }
    yield {
      text: `gets a forged prepare share for ${name}`,
      run: (machine) => machine.uponPrepareShare(FAULTY, header, FORGED)
    }
  }
  for (const { forged, signature } of SIGNATURES) {
    yield {
      text: `gets a quorum's commit shares of view 1${forged && ', one of them forged'}`,
      run: (machine) => PEERS.forEach((from) => machine.uponCommitShare(from, from === FAULTY ? signature : FITTING))
    }
  }
}

export function* voterInputs({ views }: Bound, { inOpening }: Core): Generator<Input<Voter>> {
  yield {
    text: 'leaves the opening',
    run: (_, { store }) => store.save({ views: { view: 1, signature: FITTING, completed: false } })
  }
  // Agreement calls the voter only once it is in a view. Since the release, its first is view 2, after the opening.
  const inView = ({ view }: HeightState, upgraded: boolean) => view > Number(upgraded)
  yield { text: 'resends its votes', when: inView, run: (machine) => machine.sendAll() }
  for (let view = 1; view <= views; view++) {
    yield {
      text: `enters view ${view}`,
      when: (state, upgraded) => !upgraded || (view > 1 && !inOpening(state)),
      run: (machine) => machine.enter(view)
    }
    for (const [text, body] of leaderMessages(view)) {
      if (objection(PARAMETERS, FAULTY, SELF, { ...body, height: HEIGHT }) !== undefined) continue
      yield { text: `gets ${text}`, when: inView, run: (machine) => machine.receive(FAULTY, body) }
    }
  }
}

function* leaderMessages(view: number): Generator<[string, LeaderBody]> {
  for (const { name, header } of VALUES) {
    for (const { forged, signature } of SIGNATURES) {
      for (const kind of ['precommit', 'commit'] as const) {
        const text = `${kind.toUpperCase()} for ${name} in view ${view}${forged && ', with a forged QC'}`
        yield [text, { kind, certificate: { view, header, signature } }]
      }
      for (let since = 0; since <= view; since++) {
        const reason = since === 0 ? 'dispersal certificate' : `QC of view ${since}`
        const text = `PREPARE for ${name} in view ${view}, with a ${forged}${reason}`
        const body = { kind: 'prepare', view, certificate: { view: since, header, signature } } as const
        yield [text, body]
        for (const word of SIGNATURES)
          yield [`${text} and a ${word.forged}"no lock"`, { ...body, signature: word.signature }]
      }
    }
  }
}
