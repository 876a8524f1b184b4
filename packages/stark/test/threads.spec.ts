import { execFileSync } from 'node:child_process'
import { getEventListeners, once } from 'node:events'
import type { Worker } from 'node:worker_threads'
import { expect } from 'chai'
import { Engine } from '../dist/engine.js'
import { engineFiles } from '../dist/files.js'
import { bytes, EngineError, payments, ProofsClosedError } from '../dist/index.js'
import { forge, schemeFor } from './forger.js'
import { batch, noise, opener, rejection, subjectOf } from './samples.js'

describe('the threads', () => {
  const open = opener()
  const small = batch(3)
  /** Seconds of work, so that it is still running when a test interrupts it. */
  let large: Uint8Array
  let threads: Worker[]
  const note = (worker: Worker) => threads.push(worker)
  const running = () => threads.filter(({ threadId }) => threadId !== -1).length

  before(() => (large = batch(2 ** 16)))
  beforeEach(() => {
    threads = []
    process.on('worker', note)
  })
  afterEach(() => process.off('worker', note))

  it('verify during a proof, and stop it when it is cancelled', async () => {
    const proofs = open(payments)
    const { claim, proof } = await proofs.prove(subjectOf(small), small)
    const verify = () => proofs.verifyProof(subjectOf(small), claim, proof)
    await verify()
    const [prover] = threads
    let replies = 0
    prover.on('message', () => replies++)

    const controller = new AbortController()
    const cancelled = rejection(proofs.prove(subjectOf(large), large, controller))
    const next = proofs.prove(subjectOf(small), small)
    for (let i = 0; i < 10; i++) expect(await verify()).to.be.true
    controller.abort(new Error('The height is decided'))
    expect(await cancelled).to.equal(controller.signal.reason)
    expect((await next).proof).to.eql(proof)
    expect([prover.threadId, replies, running()]).to.eql([-1, 0, 2])
  })

  it('drop a cancelled call that is still waiting, and leave the others alone', async () => {
    const proofs = open(payments)
    const [kept, dropped] = [new AbortController(), new AbortController()]
    const first = proofs.prove(subjectOf(small), small, kept)
    const second = rejection(proofs.prove(subjectOf(large), large, dropped))
    dropped.abort()
    expect(await second).to.equal(dropped.signal.reason)
    expect(await rejection(proofs.prove(subjectOf(small), small, dropped))).to.equal(dropped.signal.reason)
    expect((await first).shards).to.have.length(4)
    expect(threads).to.have.length(1)
    expect(getEventListeners(kept.signal, 'abort')).to.be.empty
  })

  it('survive a burst of cancellations', async () => {
    const proofs = open(payments)
    for (let delayMs = 0; delayMs < 100; delayMs += 10) {
      const error = await rejection(proofs.prove(subjectOf(large), large, { signal: AbortSignal.timeout(delayMs) }))
      expect(error.name).to.equal('TimeoutError')
      expect(running()).to.be.at.most(1)
    }
    expect((await proofs.prove(subjectOf(small), small)).shards).to.have.length(4)
  })

  it('fail only the running call when one dies', async () => {
    const proofs = open(payments)
    const lost = rejection(proofs.prove(subjectOf(large), large))
    const next = proofs.prove(subjectOf(small), small)
    const [worker] = await once(process, 'worker')
    await worker.terminate()
    expect(await lost).to.be.instanceOf(EngineError)
    expect((await next).shards).to.have.length(4)
  })

  it('give back the memory of a large proof', async () => {
    const proofs = open(bytes)
    const value = noise(17 * 2 ** 20)
    await proofs.prove(subjectOf(value), value)
    await proofs.prove(subjectOf(small), small)
    expect([threads.length, running()]).to.eql([2, 1])
  })

  it('are gone after close, which rejects running, waiting and later calls', async () => {
    const proofs = open(payments)
    const { subject, claim, proof, shards } = forge(payments, small)
    const calls = () =>
      [
        proofs.prove(subjectOf(large), large),
        proofs.prove(subject, small),
        proofs.verifyProof(subject, claim, proof),
        proofs.verifyShard(subject, claim, 0, shards[0]),
        proofs.decode(subject, claim, new Map(shards.entries()))
      ].map(rejection)
    const early = calls()
    await Promise.all([proofs.close(), proofs.close()])
    for (const error of await Promise.all([...early, ...calls()])) expect(error).to.be.instanceOf(ProofsClosedError)
    expect([threads.length, running()]).to.eql([2, 0])
  })

  for (const ending of ['', 'await proofs.close()']) {
    it(`keep a process alive while they work, and let it end ${ending ? 'after close' : 'when idle'}`, () => {
      const script = `
        import { bytes, stark } from ${JSON.stringify(new URL('../dist/index.js', import.meta.url))}
        const proofs = stark(bytes).open({ clusterId: new Uint8Array(32), members: 4 })
        const subject = { height: 1, proposer: 0, length: 3 }
        const { claim, proof } = await proofs.prove(subject, Uint8Array.of(1, 2, 3))
        console.log(await proofs.verifyProof(subject, claim, proof))
        ${ending}`
      const flags = ['--input-type=module', '--eval', script]
      expect(execFileSync(process.execPath, flags, { encoding: 'utf8', timeout: 60_000 })).to.equal('true\n')
    })
  }
})

describe('a trap in the module', () => {
  it('means "invalid", and the instance is replaced', () => {
    const engine = new Engine(engineFiles().module)
    const { subject, claim, proof } = forge(payments, batch(3))
    const { statement } = schemeFor(payments).describe(subject)
    expect(() => engine.call('verify', statement.subarray(0, 40), claim, proof)).to.throw('unreachable')
    expect(engine.accepts('verify', statement.subarray(0, 40), claim, proof)).to.be.false
    expect(engine.accepts('verify', statement, claim, proof)).to.be.true
  })
})
