// npm run fuzz -- [--inputs N] [--seed S] [PARSER…]
import { parseArgs } from 'node:util'
import { fuzz } from './fuzz.js'
import { TARGETS } from './targets.js'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { inputs: { type: 'string', default: '1000000' }, seed: { type: 'string', default: '1' } }
})
const [inputs, seed] = [Number(values.inputs), Number(values.seed)]
if (!Number.isSafeInteger(inputs) || !Number.isSafeInteger(seed))
  throw new Error('--inputs and --seed are whole numbers')

Error.stackTraceLimit = 4
for (const parser of positionals.length > 0 ? positionals : Object.keys(TARGETS)) {
  const target = TARGETS[parser]
  if (target === undefined) throw new Error(`The parsers are ${Object.keys(TARGETS).join(', ')}, and not ${parser}`)
  console.log(JSON.stringify({ parser, inputs, seed, ...fuzz(target(), inputs, seed) }))
}
