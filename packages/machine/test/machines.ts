// The machines that the tests run.
import { defineMachine, type State } from '@dare-consensus/machine'

/** Its first command gives the caller 1,000. */
export const bank = defineMachine({
  name: 'bank',
  init: (state: State<number>) => state.put('reserve', 1000),
  async apply(state: State<number>, { to, amount }: { to: string; amount: number }, { caller }) {
    const left = ((await state.get(`balance/${caller}`)) ?? (await state.get('reserve'))) - amount
    state.delete('reserve')
    if (!Number.isSafeInteger(amount) || amount < 1 || !(left >= 0)) throw new Error('Not a sum that you have')
    state.put(`balance/${caller}`, left)
    state.put(`balance/${to}`, ((await state.get(`balance/${to}`)) ?? 0) + amount)
    return left
  },
  query: (state, who: string) => state.get(`balance/${who}`)
})

/** Counts its commands, and keeps what each one `put`s. */
export const counter = defineMachine({
  name: 'counter',
  async apply(state: State, command: { put?: [string, unknown] } | null, { caller }) {
    const count = ((await state.get<number>('count')) ?? 0) + 1
    state.put('count', count)
    state.put('caller', caller)
    if (command?.put) state.put(...command.put)
    return count
  },
  query: (state, key: string = 'count') => state.get(key)
})
