import binaryen from 'assemblyscript/binaryen'
import { expect } from 'chai'
import { kernelBinary } from '../src/generated/kernel.js'
import { InvalidParametersError, loadBls, sha256 } from '../src/index.js'
import { inFreshProcess } from './fresh-process.js'

describe('choosing a BLS back end', () => {
  it('takes native blst by default', async () => {
    expect((await loadBls()).backend).to.equal('native')
  })

  it('refuses a name that it does not know', async () => {
    const error = await loadBls({ backend: 'blst' as 'native' }).catch((error: unknown) => error)
    expect(error).to.be.instanceOf(InvalidParametersError)
  })

  it('falls back to the portable one without blst, unless native was asked for', () => {
    const hook = `export function resolve(specifier, context, next) {
      if (specifier === 'blst-native') throw new Error('not installed')
      return next(specifier, context)
    }`
    const outcome = inFreshProcess(`
      const { register } = await import('node:module')
      register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)})
      const { loadBls } = await import(entry)
      const bls = await loadBls()
      const { groupKey, secretShares } = bls.deal({ members: 1, threshold: 1 })
      const message = new Uint8Array(32)
      const works = bls.verify(groupKey, message, bls.signer(secretShares[0]).sign(message))
      return [bls.backend, works, await loadBls({ backend: 'native' }).catch(String)]`)
    expect(outcome).to.deep.equal([
      'portable',
      true,
      'BackendUnavailableError: The native BLS back end did not load: Error: not installed'
    ])
  })

  it('adds no process handler and no global', () => {
    const [before, after] = inFreshProcess(`
      const state = () => [
        ...process.eventNames().map((name) => String(name) + process.listenerCount(name)),
        ...Object.getOwnPropertyNames(globalThis)
      ]
      const before = state()
      const { loadBls } = await import(entry)
      for (const backend of ['native', 'portable']) (await loadBls({ backend })).deal({ members: 1, threshold: 1 })
      return [before, state()]`) as string[][]
    expect(after).to.deep.equal(before)
  })

  it("looks up no name for the host's sockets", () => {
    const outcome = inFreshProcess(`
      const { once } = await import('node:events')
      const server = (await import('node:net')).createServer().listen(0, '127.0.0.1').unref()
      await once(server, 'listening')
      const { getReport } = process.report
      const names = () => JSON.stringify(getReport.call(process.report).libuv).includes('localhost')
      let named = false
      process.report.getReport = () => {
        named ||= names()
        return getReport.call(process.report)
      }
      const { loadBls } = await import(entry)
      await Promise.all([loadBls({ backend: 'native' }), loadBls({ backend: 'native' })])
      return { loading: named, afterwards: names() }`)
    expect(outcome).to.deep.equal({ loading: false, afterwards: true })
  })
})

describe('the Reed-Solomon kernel', () => {
  it('holds SIMD instructions', () => {
    expect(binaryen.readBinary(kernelBinary).emitText()).to.include('i8x16.swizzle')
  })

  it('is compiled once, computes the parity, and is missed by name where WebAssembly cannot run it', () => {
    const outcome = inFreshProcess(`
      const { reedSolomon } = await import(entry)
      const { Module } = WebAssembly
      const create = () => reedSolomon({ n: 2, k: 1 })
      let refusal
      WebAssembly.Module = function () { throw new Error('no SIMD') }
      try { create() } catch (error) { refusal = error.name }

      const compiled = []
      WebAssembly.Module = function (binary) { compiled.push([...binary]); return new Module(binary) }
      // With the kernel's work taken away, parity must come out blank.
      WebAssembly.Instance = function () { return { exports: { multiply() {} } } }
      create()
      return { refusal, compiled, symbols: create().encode(Uint8Array.of(7)).map(([byte]) => byte) }`)
    expect(outcome).to.deep.equal({
      refusal: 'BackendUnavailableError',
      compiled: [[...kernelBinary]],
      symbols: [7, 0]
    })
  })
})

describe('sha256', () => {
  it('agrees with Web Crypto on a view into a larger buffer, and returns a plain Uint8Array', async () => {
    const view = Uint8Array.of(1, 2, 3, 4, 5).subarray(1, 4)
    expect(sha256(view)).to.deep.equal(new Uint8Array(await crypto.subtle.digest('SHA-256', Uint8Array.of(2, 3, 4))))
    expect(sha256(view).constructor).to.equal(Uint8Array)
  })
})
