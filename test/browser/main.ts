// Runs the tests that need a browser: the files named, or all of them. Other arguments go to mocha.
// Those with @long in their titles run only with --long, or when a filter is given.
// Where it can, it does so in a network namespace, so that a browser has no real interface to use.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { enterLab, labAvailable } from '../lab/network.js'

if (labAvailable()) await enterLab()

const given = process.argv.slice(2).filter((each) => each !== '--long')
const short = process.argv.some((each) => /^(--long|--f?grep|-[gf])$/.test(each))
  ? []
  : ['--fgrep', '@long', '--invert']
const all = given.some((each) => each.endsWith('.ts')) ? [] : ['test/browser/**/*.spec.ts']
const mocha = fileURLToPath(new URL('../../node_modules/mocha/bin/mocha.js', import.meta.url))
const options = ['--no-config', '--require', 'tsx', '--timeout', '300000', '--exit']
const child = spawn(process.execPath, [mocha, ...options, ...short, ...all, ...given], { stdio: 'inherit' })
process.on('exit', () => child.kill('SIGINT'))
const [code] = await once(child, 'exit')
process.exit(code ?? 1)
