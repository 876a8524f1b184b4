// The machine of the chaos run. porcupine/main.go has the model that it is held to.
export default {
  name: 'registers',
  /** Both return the value before. The ballast makes checkpoints span several chunks. */
  async apply(state, { kind, key, value, ballast }) {
    const before = (await state.get(`register/${key}`)) ?? 0
    state.put(`register/${key}`, kind === 'add' ? before + value : value)
    if (ballast !== undefined) state.put(`ballast/${ballast}`, `${before}`.padEnd(2 ** 15))
    return before
  },
  query: async (state, key) => (await state.get(`register/${key}`)) ?? 0
}
