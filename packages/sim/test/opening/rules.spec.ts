import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { expect } from 'chai'
import { RULES } from './rules.js'

describe('In the opening,', () => {
  for (const [name, { bug, scene }] of Object.entries(RULES)) {
    it(name, scene)

    it(`a bug is caught in this rule: ${name}`, async () => {
      // A worker has its own modules, and none of the test runner's loaders.
      const worker = new Worker(new URL('buggy.js', import.meta.url), { workerData: { name, bug }, execArgv: [] })
      const [failure] = await once(worker, 'message')
      expect(failure).to.be.oneOf(['AssertionError', 'Violation'])
    })
  }
})
