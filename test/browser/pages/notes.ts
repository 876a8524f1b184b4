import { defineMachine, type State } from '@dare-consensus/machine'

/** Keeps each note under its text, with who wrote it. A query lists them, in the order of their keys. */
export const notes = defineMachine({
  name: 'notes',
  async apply(state: State<string>, note: string, { caller }) {
    const isNew = (await state.get(note)) === undefined
    state.put(note, caller)
    return isNew
  },
  async query(state) {
    const keys: string[] = []
    for await (const [key] of state.list()) keys.push(key)
    return keys
  }
})
