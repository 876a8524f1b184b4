import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { expect } from 'chai'
import { conduct } from '../src/ceremony/conduct.js'
import { ensureIdentity } from '../src/ceremony/identity.js'
import { formatLine } from '../src/ceremony/roster.js'
import { digestOf, loadMachine } from '../src/machine/module.js'
import { dare, scratchFolder } from './command.js'
import { expectRefusal, freePorts, readJsonFile } from './members.js'

const BODY = "{\n  name: 'Zoë\u00a0’s',\n  apply: () => `a\nb`\n}\n"
const CLEAN = `export default ${BODY}`

describe("a machine's module", () => {
  const { path } = scratchFolder()
  function saved(name: string, content: string | Uint8Array) {
    writeFileSync(path(name), content)
    return path(name)
  }

  it('gives the same machine however it was saved', async () => {
    const windows = `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`
    const copies = [CLEAN, windows, Buffer.from(windows, 'utf16le'), `${CLEAN}\n\n`]
    const others = [
      `#!/usr/bin/env node\nmodule.exports = ${BODY}`,
      `import {\n  defineMachine\n} from "@dare-consensus/machine";\nimport 'node:crypto'\nexport default defineMachine(${BODY})`
    ]
    const modules = await Promise.all([...copies, ...others].map((text, at) => loadMachine(saved(`${at}.js`, text))))
    for (const { definition } of modules) expect([definition.name, definition.apply()]).to.eql(['Zoë\u00a0’s', 'a\nb'])
    expect(new Set(modules.slice(0, copies.length).map(digestOf)).size).to.equal(1)
  })

  const broken = {
    'syntax.js': ['\n\nexport default { name: }', /syntax\.js, line 3 does not load: SyntaxError/],
    'typed.ts': ['export default { apply(a: number) {} }', /Compile TypeScript first/],
    'throws.js': ["\nthrow new Error('No')", /throws\.js, line 2 does not load: Error: No/],
    'neighbour.js': [`import './0.js'\n${CLEAN}`, /imports .* Bundle the rest/],
    'package.js': [`import 'zod'\n${CLEAN}`, /imports .* Bundle the rest/],
    'named.js': [`export const machine = ${BODY}`, /has no default export/],
    'empty.js': ['', /has no default export/],
    'idle.js': ["export default { name: 'idle' }", /idle\.js: .*apply must be a function/]
  } as const
  for (const [name, [text, message]] of Object.entries(broken)) {
    it(`names what is wrong with ${name}`, async () => {
      const error = await loadMachine(saved(name, text)).catch((thrown) => thrown)
      expect(error.name).to.equal('InvalidMachineError')
      expect(error.message).to.match(message)
    })
  }

  it('makes init write nothing if it cannot be used', async () => {
    const init = (...flags) => dare(['init', '--nodes', '1', '--out', path('none'), '--machine', ...flags])
    expectRefusal(await init(path('absent.js')), 1, /Cannot read .*absent\.js/)
    expectRefusal(await init(saved('bad.js', 'export default 5')), 1, /InvalidMachineError: .*bad\.js/)
    expectRefusal(await init(saved('good.js', CLEAN), '--rule', 'payments'), 2, /needs the rule bytes/)
    expect(existsSync(path('none'))).to.equal(false)
  })

  it('is one of the terms of a ceremony, and goes into each home', async () => {
    const port = await freePorts(2)
    const homes = [path('h0'), path('h1')]
    const seats = await Promise.all(
      homes.map(async (home, at) => ({ ...(await ensureIdentity(home)), host: '127.0.0.1', port: port + at }))
    )
    const list = saved('members.txt', seats.map(formatLine).join('\n'))
    const operator = { signal: new AbortController().signal, remark: () => undefined, announce: () => undefined }
    const join = (machine, at) =>
      conduct(list, { home: homes[at], machine, mode: 'dare', rule: 'bytes', apiPort: 1, timeout: 60 }, operator).catch(
        (error) => error.message
      )
    const [ours, theirs] = [saved('ours.js', CLEAN), saved('theirs.js', CLEAN.replace('`a', '`c'))]

    expect((await Promise.all([ours, theirs].map(join))).join()).to.include('it has another file as --machine')
    expect((await Promise.all([ours, undefined].map(join))).join()).to.include('--machine')
    expect(await Promise.all([ours, ours].map(join))).to.eql([undefined, undefined])
    for (const home of homes) {
      expect(readFileSync(`${home}/${readJsonFile(`${home}/config.json`).machine}`, 'utf8')).to.equal(CLEAN)
    }
    expect(await join(theirs, 0)).to.include('already holds a cluster with another --machine')
  })
})
