import { runProgram } from './run-program.js'

describe('scripts written against 0.1.0 still work', () => {
  it('with the command', () => runProgram('command', 5))
  it('with its routes', () => runProgram('routes', 5))
})
