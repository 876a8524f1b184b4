import { compileProgram, runProgram } from './run-program.js'

describe('programs written against 0.1.0 still work', () => {
  for (const [name, tests] of Object.entries({ core: 12, crypto: 6, stark: 7, sim: 6, transport: 5, service: 8 })) {
    it(`with ${name}`, () => runProgram(name, tests))
  }
  it('and one in TypeScript still compiles', () => compileProgram('types'))
})
