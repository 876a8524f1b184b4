// The turns that openers have given to transfers, and whether each member's last transfer came in time.
import { maxOpenTransfers } from '../model/parameters.js'
import { owner } from '../model/turn.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope } from '../runtime/scope.js'

/** An opener waits 4δ, in which the ACKs must come back too. */
const IN_TIME_DELTAS = 3.5
const SLOW_DELTAS = 8

interface Turn {
  readonly height: number
  readonly scope: Scope
  used: boolean
  late: boolean
  /** Set once it is slow. Only a turn that is used is reported, and a parcel shows that only when it has all come. */
  report?: () => void
}

export class Turns {
  readonly #runtime: Runtime
  /** By member, the highest last. */
  readonly #turns = new Map<number, Turn[]>()
  readonly #late = new Set<number>()

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  punctual(member: number): boolean {
    return !this.#late.has(member)
  }

  /** Once for each height, which is what holds a height to O(nL) bytes whatever its opener tells to whom. */
  admit(member: number, height: number, opener: number): void {
    const scope = new Scope(this.#runtime)
    const turn: Turn = { height, scope, used: false, late: false }
    const turns = [...(this.#turns.get(member) ?? []), turn].sort((a, b) => a.height - b.height)
    this.#turns.set(member, turns)
    const deltaMs = scope.deltaMs()
    scope.after(IN_TIME_DELTAS * deltaMs, () => {
      turn.late = true
      this.#late.add(member)
      scope.after((SLOW_DELTAS - IN_TIME_DELTAS) * deltaMs, () => {
        turn.report = () => this.#runtime.report({ type: 'slow', height, opener, deltaMs })
        if (turn.used) turn.report()
      })
    })
    if (turns.length <= 2 * maxOpenTransfers(scope.parameters)) return
    // Faulty openers can name a member as often as they like, so the turn at its own height must outlast theirs.
    const own = turns.filter((each) => owner(scope.parameters, each.height) === member).at(-1)
    turns.splice(turns[0] === own ? 1 : 0, 1)[0]?.scope.close()
  }

  /** @returns whether the member has this turn, and has not spent it on another transfer */
  use(member: number, height: number): boolean {
    const turn = this.#find(member, height)
    if (turn === undefined || turn.used) return false
    turn.used = true
    turn.report?.()
    return true
  }

  /** The transfer of this turn has arrived, or is over. */
  end(member: number, height: number, arrived: boolean): void {
    const turn = this.#find(member, height)
    turn?.scope.close()
    if (arrived && turn?.late === false) this.#late.delete(member)
  }

  #find(member: number, height: number): Turn | undefined {
    return this.#turns.get(member)?.find((turn) => turn.height === height)
  }
}
