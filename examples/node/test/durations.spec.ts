import { readFileSync } from 'node:fs'
import { Command, type Option } from 'commander'
import { expect } from 'chai'
import { addCeremony } from '../src/commands/ceremony.js'
import { addMemberCommands } from '../src/commands/member.js'
import { defineSim } from '../src/commands/sim.js'
import { dare, scratchFolder } from './command.js'

const optionsOf = (command: Command): Option[] => [...command.options, ...command.commands.flatMap(optionsOf)]

describe('a duration on the command line', () => {
  const { path } = scratchFolder()
  const program = new Command()
  addMemberCommands(program)
  addCeremony(program)
  defineSim(program.command('sim'))

  const forms = {
    '<ms>': {
      '250': 250,
      ' 0250 ': 250,
      '250ms': 250,
      '1s': 1000,
      '1.1 S': 1100,
      '.5s': 500,
      '2m': 120_000,
      '1h': 3.6e6
    },
    '<seconds>': { '30': 30, '0.3': 0.3, '.5': 0.5, '30s': 30, '250ms': 0.25, '2min': 120, '1h': 3600 }
  }
  const mistakes = { '<ms>': ['1.5', '0.5ms', '2h'], '<seconds>': [] }
  for (const [unit, typed] of Object.entries(forms)) {
    it(`may have a unit, in every option that takes ${unit}`, () => {
      const options = optionsOf(program).filter(({ flags }) => flags.endsWith(unit))
      expect(options).to.have.length.above(4)
      for (const option of options) {
        const parse = (text: string) => option.parseArg(text, undefined)
        expect(Object.keys(typed).map(parse), option.flags).to.eql(Object.values(typed))
        for (const text of ['', 's', '-1s', '1 day', '1s1', ...mistakes[unit]]) {
          expect(() => parse(text), `${option.flags} ${text}`).to.throw(/such as .*500ms/)
        }
        if (['--wait', '--delay'].includes(option.long)) expect(parse('0s')).to.equal(0)
        else expect(() => parse('0s'), option.flags).to.throw(/^Give/)
      }
    })
  }

  it('reaches the cluster file in milliseconds', async () => {
    expect((await dare(['init', '--nodes', '1', '--out', path('a'), '--delta', '1s'])).code).to.equal(0)
    expect(JSON.parse(readFileSync(path('a', 'cluster.json'), 'utf8')).settings.deltaMs).to.equal(1000)
  })
})
