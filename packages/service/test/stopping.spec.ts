import { once } from 'node:events'
import { connect } from 'node:net'
import { memoryStore } from '@dare-consensus/service'
import { expect } from 'chai'
import { bytesOf, cleanUp, onCleanup, rejection, startCluster } from './cluster.js'
import { LINES, portOf } from './hosts.js'

const failure = new Error('The disk is gone')

function failing(...methods: string[]) {
  const store = memoryStore()
  for (const method of methods) store[method] = () => Promise.reject(failure)
  return () => store
}

async function expectStopped(host, port: number) {
  expect(host.status).to.equal('stopped')
  const [{ code }] = await once(connect(port, '127.0.0.1'), 'error')
  expect(code).to.equal('ECONNREFUSED')
}

describe('a step of starting or stopping that fails', () => {
  afterEach(cleanUp)

  for (const line of LINES) {
    describe(`on libp2p ${line}`, () => {
      it('lets the host stop when the store does not close, and says why', async () => {
        const cluster = await startCluster({ members: 1, line, store: failing('close') })
        for (const node of [cluster.members[0], await cluster.observe({ line, store: failing('close') })].reverse()) {
          const { host, consensus, events } = node
          const port = portOf(host)
          await node.stop()
          await expectStopped(host, port)
          const { problem } = consensus.status()
          expect(problem).to.include({ name: 'StoppedError', cause: failure })
          expect(problem.message).to.include('did not stop cleanly: The disk is gone')
          expect(events.problem.filter(({ name }) => name === 'StoppedError')).to.deep.equal([problem])
        }
      })

      it('closes the store and lets the host stop when a protocol cannot be withdrawn', async () => {
        const [node] = (await startCluster({ members: 1, line, store: 'level', init: { observers: {} } })).members
        const { host } = node
        const port = portOf(host)
        await node.consensus.propose(bytesOf(8))
        host.services.probe.components.registrar.unhandle = () => Promise.reject(failure)
        await node.stop()
        await expectStopped(host, port)
        expect(node.events.problem[0].cause).to.equal(failure)
        expect((await node.start()).height).to.equal(1)
      })

      it('gives the cause of a failed start, and not that of the stop after it', async () => {
        const [node] = (await startCluster({ members: 1, line, down: [0], store: failing('close') })).members
        const first = new Error('The store cannot be read')
        node.init.store.get = () => Promise.reject(first)
        expect((await rejection(node.start())).message).to.include(first.message)
        expect(node.host.status).to.equal('stopped')
      })
    })
  }

  it('rejects when the application stops the service itself', async () => {
    const [{ consensus }] = (await startCluster({ members: 1, store: failing('close') })).members
    expect(await rejection(consensus.stop())).to.equal(failure)
  })

  it('warns if nobody listens for problems', async () => {
    const warnings = []
    const { emitWarning } = process
    process.emitWarning = (message) => warnings.push(message)
    onCleanup(() => (process.emitWarning = emitWarning))
    const [node] = (await startCluster({ members: 1, down: [0], store: failing('close') })).members
    delete node.events.problem
    await (await node.start()).stop()
    expect(warnings).to.deep.equal(['The consensus service did not stop cleanly: The disk is gone'])
  })
})
