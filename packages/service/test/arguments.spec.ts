import { keyGeneration, loadBls, reedSolomon } from '@dare-consensus/crypto'
import {
  batching,
  checkStore,
  createCluster,
  dare,
  levelStore,
  memoryStore,
  parseCluster,
  parseShare,
  verifyCertificate
} from '@dare-consensus/service'
import { peerIdFromString } from '@libp2p/peer-id'
import { expect } from 'chai'
import { bytesOf, cleanUp, onCleanup, rejection, startCluster, temporaryFolder, until } from './cluster.js'
import { createHost, peerIdOf } from './hosts.js'

/** Takes the place of Node's own listener, which would print them. */
function warnings() {
  const messages = []
  const listeners = process.listeners('warning')
  process.removeAllListeners('warning').on('warning', ({ code, message }) => {
    if (code === 'DARE_UNKNOWN_OPTION') messages.push(message)
  })
  onCleanup(() => {
    process.removeAllListeners('warning')
    for (const listener of listeners) process.on('warning', listener)
  })
  return async () => {
    await new Promise(setImmediate)
    return messages.splice(0)
  }
}

const alone = async (init?) => (await startCluster({ members: 1, init })).members[0]
const failure = async (action) => String(await rejection((async () => action())()))

describe('an unknown option', () => {
  afterEach(cleanUp)

  it('does not stop createCluster, which says where settings go', async () => {
    const { members } = (await alone()).init.cluster
    const taken = warnings()
    const init = { members: [{ peerId: members[0].peerId, addresses: [] }], deltaMs: 77 }
    const { cluster } = createCluster({ ...init, name: 'x', windw: 1, settings: { window: 1, deltaMS: 5 } })
    expect(cluster.settings).to.deep.equal(createCluster(init).cluster.settings).and.include({ deltaMs: 77 })
    const said = (await taken()).join('\n')
    expect(said).to.include('createCluster() ignores the unknown option "name"')
    expect(said).to.include('"windw". Did you mean "window"?').and.include('"deltaMS". Did you mean "deltaMs"?')
    expect(said).to.include('ignores the option "settings". Put each setting beside members')
  })

  it('is named once in a warning, wherever it is passed, and the call goes on', async () => {
    const taken = warnings()
    const { consensus, init } = await alone({ validator: () => false, observers: { allowed: [] } })
    expect(await taken()).to.deep.equal([
      'dare() ignores the unknown option "validator". Did you mean "validate"?',
      `dare()'s observers ignores the unknown option "allowed". Did you mean "allow"?`
    ])
    const log = batching(consensus)
    await log.submit(bytesOf(1))
    const code = reedSolomon({ n: 2, k: 1 })
    const terms = { ceremony: bytesOf(32), members: 1, threshold: 1, self: 0 }
    const calls = [
      ['levelStore', 'createIfMissing', 'create', (options) => levelStore(temporaryFolder(), options)],
      ['decisions', 'form', 'from', (options) => consensus.decisions(options).next()],
      ['certificates', 'fromHeight', 'from', (options) => consensus.certificates(options).next()],
      ['propose', 'singal', 'signal', (options) => consensus.propose(bytesOf(1), options)],
      ['batching', 'max_batch_bytes', 'maxBatchBytes', (options) => batching(consensus, options)],
      ['submit', 'timeout', 'signal', (options) => log.submit(bytesOf(1), options)],
      ['entries', 'index', 'after', (options) => log.entries(options).next()],
      ['checkStore', 'onprogress', 'onProgress', (options) => checkStore(init.cluster, init.store, options)],
      ['loadBls', 'backEnd', 'backend', loadBls],
      ['correct', 'rng', 'random', (options) => code.correct(new Map([[0, bytesOf(1)]]), 1, options)],
      ['keyGeneration', 'seeds', 'seed', (options) => keyGeneration({ ...terms, ...options })]
    ]
    for (const [place, key, meant, call] of calls) {
      if (place === 'checkStore') await consensus.stop()
      for (let time = 0; time < 2; time++) await call({ [key]: 2 })
      const [message, ...more] = await taken()
      expect(message, place).to.match(RegExp(`^${place}\\(\\) ignores the unknown option "${key}"\\..*\\b${meant}\\b`))
      expect(more).to.deep.equal([])
    }
  })

  it('is also a value in the place of the options', async () => {
    const taken = warnings()
    const { consensus } = await alone()
    await consensus.propose(bytesOf(1), new AbortController().signal)
    await consensus.decisions(2).next()
    await loadBls('portable')
    expect((await taken()).map((message) => message.split(' ')[0])).to.deep.equal([
      'propose()',
      'decisions()',
      'loadBls()'
    ])
  })

  it('is never one that is known, or left undefined', async () => {
    const taken = warnings()
    const { consensus } = await alone({ retainHeights: 9, pollMs: 9, observers: true, spare: undefined })
    const log = batching(consensus, { maxBatchBytes: 99, maxPendingBytes: 999 })
    const after = await log.submit(bytesOf(1), { signal: new AbortController().signal })
    expect(await log.entries({ after, from: 1, to: 1 }).next()).to.include({ done: true })
    expect(await taken()).to.deep.equal([])
  })
})

describe('an argument of the wrong type', () => {
  afterEach(cleanUp)

  it('is named with its type', async () => {
    const { consensus, init } = await alone()
    const decided = await consensus.propose(bytesOf(1))
    const start = (changes) => createHost(0, { consensus: dare({ ...init, ...changes }) })
    const cases = [
      [() => consensus.decisions({ from: '1' }).next(), 'it is the string "1"'],
      [() => consensus.certificates({ to: 1n }).next(), 'not the bigint 1'],
      [() => batching(consensus).entries({ from: '1' }).next(), 'it is the string "1"'],
      [() => consensus.propose(bytesOf(1), { signal: new AbortController() }), 'AbortSignal, not an AbortController'],
      [() => consensus.propose('text'), 'Uint8Array, not a string'],
      [() => batching(consensus).submit(new ArrayBuffer(1)), 'Uint8Array, not an ArrayBuffer'],
      [() => batching(consensus, { maxBatchBytes: '99' }), 'not the string "99"'],
      [() => batching({ services: { consensus } }), 'InvalidOptionError: batching needs the service'],
      [() => start({ retainHeights: '10' }), 'not the string "10"'],
      [() => start({ store: memoryStore }), 'not a function'],
      [() => start({ rule: { name: 'copied from the cluster', id: '00' } }), 'InvalidOptionError: rule must be a rule'],
      [() => start({ cluster: { ...init.cluster, rule: { name: 'bytes', id: '00'.repeat(32) } } }), 'the option rule'],
      [() => start({ store: 'seats' }), 'indexedDbStore(name)'],
      [() => start({ keyStore: 'seats' }), 'indexedDbKeyStore(name)'],
      [() => start({ observers: { allow: init.cluster.members[0].peerId } }), 'a list of peer ids, not a string'],
      [() => start({ observers: { allow: [init.cluster.members[0]] } }), 'holds an object, which is not a peer id'],
      [() => parseCluster(JSON.stringify(init.cluster)), 'JSON object, not a string'],
      [() => parseCluster(Buffer.from(JSON.stringify(init.cluster))), 'JSON object, not a Buffer'],
      [() => parseCluster({ cluster: init.cluster, shares: [] }), 'pass its field cluster'],
      [() => parseShare(Promise.resolve(init.share)), 'JSON object, not a Promise'],
      [() => verifyCertificate(init.cluster, decided, bytesOf(1)), 'pass its field certificate'],
      [() => reedSolomon({ n: '4', k: 2 }), 'but is the string 4'],
      [() => reedSolomon({ n: 4, k: 2 }).encode(Uint16Array.of(256)), 'must be a Uint8Array']
    ]
    for (const [action, reason] of cases) expect(await failure(action)).to.include(reason)
  })

  it("is accepted where it is libp2p's own peer id", async () => {
    const cluster = await startCluster({
      members: 1,
      init: { observers: { allow: [peerIdFromString(await peerIdOf(100))] } }
    })
    await cluster.members[0].consensus.propose(bytesOf(1))
    const observer = await cluster.observe()
    await until(() => observer.height === 1)
    expect(await observer.log(1)).to.have.length(1)
  })

  it('does not open the log to anyone when it is `observers: false`', async () => {
    const protocols = async (observers) => (await alone({ observers })).host.getProtocols().length
    const closed = await protocols(undefined)
    expect(await protocols({})).to.be.above(closed)
    expect(await protocols(false)).to.equal(closed)
  })
})
