// The whole application. Every node runs the same commands in the same order, so every node holds the same map.
import { defineMachine, type State } from '@dare-consensus/machine'

export interface Write {
  key: string
  value: string
}

export const keyValue = defineMachine({
  name: 'key-value',

  /** Returns the value that it replaced. A faulty member can send any command, so the types are checked again here. */
  async apply(state: State<string>, { key, value }: Write) {
    if (typeof key !== 'string' || key === '') throw new Error('A key cannot be empty')
    if (typeof value !== 'string') throw new Error('A value is a string')
    const replaced = await state.get(key)
    state.put(key, value)
    return replaced
  },

  async query(state, prefix: string) {
    const entries: [string, string][] = []
    for await (const entry of state.list({ prefix })) entries.push(entry)
    return Object.fromEntries(entries)
  }
})
