import { expect } from 'chai'
import { InvalidOptionsError, type Options, simulate } from '../src/index.js'

describe('simulate', () => {
  const refusals: [object, string][] = [
    [{ protocol: 'raft' }, 'protocol must be one of dare, dare-paper'],
    [{ scenario: 'toString' }, 'scenario must be one of good, shift'],
    [{ proposers: 'some' }, 'proposers must be one of all, one'],
    [{ nodes: 257 }, 'nodes must be a whole number from 1 to 256'],
    [{ size: 1.5 }, 'size must be a whole number'],
    [{ scenario: 'shift', heights: 2 }, 'shift is one decision'],
    [{ scenario: 'twins', delayMs: 5 }, 'picks its own delays'],
    [{ window: 2 }, 'more than one height'],
    [{ scenario: 'recovery' }, 'recovery needs more than one height'],
    [{ scenario: 'recovery', heights: 9, nodes: 3 }, 'at least 4 nodes'],
    [{ scenario: 'rubbish' }, 'rubbish is for the protocol stark'],
    [{ protocol: 'stark', size: 2 ** 29 }, 'no longer value can be proved']
  ]
  for (const [options, cause] of refusals) {
    it(`refuses ${JSON.stringify(options)} by name`, () => {
      expect(() => simulate(options as Options)).to.throw(InvalidOptionsError, cause)
    })
  }
})
