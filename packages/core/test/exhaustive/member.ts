// One correct member: the real FirstView and Voter, over the real Context, HeightStore and record encoding. It holds no
// rule of voting. It only runs one input on a copy of one state, and numbers the states that come out.
import type { Voter } from '../../src/agreement/voter.js'
import { type Certificate, resolveParameters } from '../../src/index.js'
import type { FirstView } from '../../src/opening/first-view.js'
import type { Context } from '../../src/runtime/context.js'
import type { HeightState } from '../../src/storage/records.js'
import { CLUSTER_ID } from '../stand-ins.js'
import { type Bound, FAULTY, firstViewInputs, type Input, PARAMETERS, SELF, voterInputs } from './inputs.js'
import { Catalogue, copy, fingerprint, freeze } from './memory.js'
import type { Core } from './private-copy.js'
import { bitOf, HEIGHT, NotingKeys } from './signatures.js'

/** Numbers in the member's catalogues. */
export interface State {
  store: number
  firstView: number
  voter: number
}

export interface Step {
  text: string
  needs: number
  signs: number
  to: State
}

interface Store {
  /** What HeightStore holds in memory, and what it last wrote. */
  state: HeightState
  record: Uint8Array | undefined
  upgraded: boolean
}

/** What an input did to one machine. It has no `store` if it did not look at that, and then it holds for every store. */
type Outcome = Omit<Step, 'to'> & { memory: number; store: number | undefined }

/** With no opening, the voter has the three rounds in view 1 that it had in release 0.1.0, and never signs "no lock". */
const AS_RELEASED = resolveParameters({ members: 4, opening: false })

export const keyOf = ({ store, firstView, voter }: State) => (voter * 2 ** 20 + firstView) * 2 ** 20 + store

function sameFields<T extends object>(a: T, b: T): boolean {
  for (const key in { ...a, ...b }) if (a[key as keyof T] !== b[key as keyof T]) return false
  return true
}

export class Member {
  readonly first: State
  /** How many times the real code was run. */
  runs = 0
  readonly #core: Core
  readonly #firstViewInputs: Input<FirstView>[]
  readonly #voterInputs: Input<Voter>[]
  readonly #stores = new Catalogue<Store>()
  readonly #memories = new Catalogue<{ machine: unknown; context: Context }>()
  readonly #forEveryStore: Outcome[][] = []
  readonly #voterOutcomes = new Map<string, Outcome[]>()
  readonly #restarts: Step[][] = []
  #context!: Context

  constructor(core: Core, bound: Bound) {
    this.#core = core
    this.#firstViewInputs = [...firstViewInputs(bound)]
    this.#voterInputs = [...voterInputs(bound, core)]
    this.first = this.#boot(undefined, !bound.release)
  }

  steps(from: State): Step[] {
    const { upgraded, record } = this.#stores.items[from.store]
    const restart = (text: string, into: boolean) => ({ text, needs: 0, signs: 0, to: this.#boot(record, into) })
    const steps = [
      ...(this.#restarts[from.store] ??= [
        restart('crashes and restarts', upgraded),
        ...(upgraded ? [] : [restart('is upgraded from the release', true)])
      ])
    ]
    for (const { text, needs, signs, memory, store = from.store } of this.#ofVoter(from)) {
      steps.push({ text, needs, signs, to: { store, firstView: from.firstView, voter: memory } })
    }
    for (const { text, needs, signs, memory, store = from.store } of upgraded ? this.#ofFirstView(from) : []) {
      steps.push({ text, needs, signs, to: { store, firstView: memory, voter: from.voter } })
    }
    return steps
  }

  #ofFirstView({ firstView, store }: State): Outcome[] {
    const known = (this.#forEveryStore[firstView] ??= [])
    return this.#firstViewInputs.map((input, index) => {
      const outcome = known[index] ?? this.#run(input, firstView, store)
      if (outcome.store === undefined) known[index] = outcome
      return outcome
    })
  }

  /** Most inputs are refused, so only the first with each outcome is kept. */
  #ofVoter({ voter, store }: State): Outcome[] {
    const known = this.#voterOutcomes.get(`${voter} ${store}`)
    if (known !== undefined) return known
    const { state, upgraded } = this.#stores.items[store]
    const distinct = new Catalogue<Outcome>()
    for (const input of this.#voterInputs) {
      if (input.when?.(state, upgraded) === false) continue
      const outcome = this.#run(input, voter, store)
      distinct.idOf([outcome.needs, outcome.signs, outcome.memory, outcome.store ?? store].join(), outcome)
    }
    this.#voterOutcomes.set(`${voter} ${store}`, distinct.items)
    return distinct.items
  }

  #run<Machine>(input: Input<Machine>, memory: number, store: number): Outcome {
    this.runs++
    const before = this.#stores.items[store]
    const keys = new NotingKeys()
    const context = this.#open(keys, { ...before.state }, before.upgraded)
    const heightStore = context.store
    let looked = false
    Object.defineProperty(context, 'store', { get: () => ((looked = true), heightStore) })
    const original = this.#memories.items[memory]
    const machine = copy(original.machine as Machine, original.context, context)

    input.run(machine, context)

    let { record } = before
    for (const effect of context.runtime.flush()) {
      if (effect.type === 'persist') record = effect.changes.get(this.#core.stateKey(HEIGHT))
    }
    // A member does not verify its own DECIDE. Its own shares need no delivery here, since they are among the inputs.
    for (const { message } of context.runtime.inbox) {
      if (message.kind === 'decide' && !(keys.needs & bitOf({ kind: 'commit', ...message.certificate }))) {
        throw new Error(`A member decides with no commit QC when it ${input.text}`)
      }
    }
    const { state } = heightStore
    const same = record === before.record && sameFields(state, before.state)
    return {
      text: input.text,
      needs: keys.needs,
      signs: keys.signs,
      memory: this.#remember(machine),
      store: !looked ? undefined : same ? store : this.#storeId({ state, record, upgraded: before.upgraded })
    }
  }

  /** New machines, over what the record holds. */
  #boot(record: Uint8Array | undefined, upgraded: boolean): State {
    const { FirstView, Voter, readState } = this.#core
    const reading = readState(HEIGHT)
    reading.next()
    const context = this.#open(new NotingKeys(), reading.next(record).value as HeightState | undefined, upgraded)
    const dispersed = (from: number, { header, signature }: Certificate) =>
      this.#context.verify(from, { kind: 'dispersal', view: 0, header }, signature)
    return {
      store: this.#storeId({ state: context.store.state, record, upgraded }),
      firstView: this.#remember(new FirstView(context)),
      voter: this.#remember(new Voter(context, dispersed))
    }
  }

  #open(keys: NotingKeys, state: HeightState | undefined, upgraded: boolean): Context {
    const { Context, HeightStore, Runtime } = this.#core
    const parameters = upgraded ? PARAMETERS : AS_RELEASED
    const runtime = new Runtime(parameters, CLUSTER_ID, keys)
    runtime.seat({ committee: 0, fromHeight: 1, parameters, self: SELF, keys, proofSizes: undefined })
    const store = new HeightStore(runtime, HEIGHT, state && { state, values: new Map() })
    // The faulty member leads whichever view this one is in. It can send all that a correct leader could.
    const opener = (FAULTY + 1 + 3 * store.state.view) % 4
    return (this.#context = new Context(runtime, HEIGHT, { opener, previous: 0, slowdown: 0 }, store))
  }

  #remember(machine: unknown): number {
    return this.#memories.idOf(fingerprint(machine, this.#context), { machine, context: this.#context })
  }

  #storeId(store: Store): number {
    Object.values(store.state).forEach(freeze)
    return this.#stores.idOf(fingerprint(store), store)
  }
}
