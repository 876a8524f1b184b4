import { expectTour } from '../../embed/test/tour.js'

describe('the libp2p 2 example', () => {
  it('ends with one map on every node', () => expectTour(new URL('../dist/main.js', import.meta.url)))
})
