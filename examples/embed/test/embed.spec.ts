import { expectTour } from './tour.js'

describe('the libp2p 3 example', () => {
  it('ends with one map on every node', () => expectTour(new URL('../dist/main.js', import.meta.url)))
})
