import { execFile } from 'node:child_process'
import { setImmediate } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { connect, defineMachine, replicate } from '@dare-consensus/machine'
import { createCluster, memoryStore } from '@dare-consensus/service'
import { bytes, payments, stark } from '@dare-consensus/stark'
import { expect } from 'chai'
import { peerIdOf } from '../../service/test/hosts.js'
import { cleanUp, rejection, startMachines } from './cluster.js'
import { counter } from './machines.js'

describe('setting up a machine', () => {
  afterEach(cleanUp)

  async function initOf(more = {}) {
    const { cluster, shares } = createCluster({ members: [{ peerId: await peerIdOf(0), addresses: [] }], ...more })
    return { cluster, share: shares[0], store: memoryStore() }
  }

  it('names what is wrong with a definition or an option', async () => {
    const init = await initOf()
    for (const [make, words] of [
      [() => defineMachine(undefined), 'an object with name and apply'],
      [() => defineMachine({ ...counter, name: '' }), 'name must be a string'],
      [() => connect({ name: 'a' } as never, init), 'apply must be a function'],
      [() => replicate({ ...counter, query: 1 } as never, init), 'query must be a function'],
      [() => replicate(counter, undefined), 'options in an object'],
      [() => replicate(counter, { ...init, state: '' }), 'path of a folder'],
      [() => replicate(counter, { ...init, clients: { allow: null } }), 'list of peer ids'],
      [() => replicate(counter, { ...init, clients: { allow: ['ann'] } }), 'not a peer id'],
      [() => replicate(counter, { ...init, clients: { max: 0 } }), 'clients.max must be'],
      [() => replicate(counter, { ...init, share: undefined, clients: {} }), 'Only a member serves clients']
    ] as const) {
      expect(make).to.throw(words)
    }
  })

  it('warns once of each field that a definition does not have', async () => {
    const init = await initOf()
    const warnings: string[] = []
    const listen = ({ code, message }) => code === 'DARE_UNKNOWN_OPTION' && warnings.push(message)
    process.on('warning', listen)
    const misspelt = { ...counter, querry: () => 1, unset: undefined }
    replicate(defineMachine(misspelt), init)
    connect({ ...counter, Init: () => 1 } as never, { cluster: init.cluster })
    await setImmediate()
    process.off('warning', listen)
    expect(warnings).to.eql(
      ['querry', 'Init'].map(
        (key) => `The machine "counter" ignores the unknown option "${key}". Its options are: name, init, apply, query.`
      )
    )
  })

  it('does not start if init throws', async () => {
    const failing = { ...counter, init: (state) => state.put('a', undefined) }
    const error = await rejection(startMachines(failing, { members: 1 }))
    expect(String(error)).to.match(/^InvalidMachineError: The machine's init threw: The value is undefined/)
  })

  it('needs the rule bytes in DARE-Stark, and says so otherwise', async () => {
    const init = await initOf({ mode: 'stark', rule: payments })
    for (const make of [() => replicate(counter, init), () => connect(counter, { cluster: init.cluster })]) {
      expect(make).to.throw('In DARE-Stark a machine needs the rule bytes, and this cluster has the rule payments')
    }
    const cluster = { mode: 'stark', rule: bytes, deltaMs: 1000 } as const
    const { members } = await startMachines(counter, { cluster, each: () => ({ stark: stark(bytes) }) })
    expect([await members[0].app.execute(null), await members[2].app.query()]).to.eql([1, 1])
  })

  it('carries types from the definition to the calls', async () => {
    const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url))
    const flags = '--ignoreConfig --noEmit --strict --module nodenext --types node --skipLibCheck'.split(' ')
    const tsc = [path('../../../node_modules/typescript/bin/tsc'), ...flags, path('types.ts')]
    const { stdout, code } = await promisify(execFile)(process.execPath, tsc).catch((error) => error)
    expect([stdout, code]).to.eql(['', undefined])
  })
})
