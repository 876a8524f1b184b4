import { setImmediate } from 'node:timers/promises'
import { expect } from 'chai'
import { MemoryLevel } from 'memory-level'
import { encodeBatch } from '../../service/src/batching/batch.js'
import { bytesOf, cleanUp, MiB, rejection } from '../../transport/test/support.js'
import { considerCheckpoint, FIRST_HEAD } from '../src/apply/head.js'
import { encodeEntry } from '../src/format/entry.js'
import { resultOf } from '../src/format/outcome.js'
import { command, Log, raw, signer } from './log.js'
import { counter } from './machines.js'

/** Each command names one of these functions, which runs after a write to the key `before`. */
const running = (functions: Record<string, (state) => unknown>, state?) =>
  Log.start(
    {
      name: 'test',
      apply(state, name: string) {
        state.put('before', name)
        return functions[name](state)
      }
    },
    state
  )

describe('applying a height', () => {
  afterEach(cleanUp)

  it("undoes the writes of a command that throws, and keeps its neighbours'", async () => {
    const log = await running({
      put: (state) => state.put('kept', 1),
      fail(state) {
        state.delete('kept')
        state.put('undone', 1)
        throw new Error('No')
      },
      read: (state) => state.get('kept')
    })
    expect(await log.apply(['put', 'fail', 'read'].map((name) => command(name)))).to.eql([undefined, 'CommandError', 1])
    expect(await log.keys('u')).to.eql(['before', 'kept'])
  })

  it('has one fixed outcome for bytes that no correct member sends, and goes on', async () => {
    const log = await Log.start(counter)
    const deep = Buffer.concat([Buffer.alloc(500_000, 0x81), Buffer.of(0)])
    const bodies = [Buffer.of(), Buffer.of(0xff), deep, deep.subarray(-66), Buffer.from('9bffffffffffffffff', 'hex')]
    const tooLarge = Buffer.concat([Buffer.from('5a00100000', 'hex'), Buffer.alloc(MiB)])
    expect(await log.apply([...bodies, tooLarge].map((body) => raw(body)))).to.eql(Array(6).fill('InvalidValueError'))
    expect(await log.apply([bytesOf(0), bytesOf(50), raw(bytesOf(2 * MiB)), command(null).subarray(0, 8)])).to.eql([])
    await log.value(bytesOf(100))
    expect(await log.keys('u')).to.eql([])
    expect(await log.apply([command(null)])).to.eql([1])
  })

  it('fails a command whose result, value or key is past a limit, and changes nothing', async () => {
    const functions = {
      result: () => new Date(),
      largeResult: () => new Uint8Array(MiB),
      value: (state) => state.put('a', { b: undefined }),
      largeValue: (state) => state.put('a', new Uint8Array(MiB)),
      key: (state) => state.get(1),
      longKey: (state) => state.put('é'.repeat(513), 1),
      surrogate: (state) => state.delete('\ud800'),
      range: (state) => state.list({ start: 'a' }),
      writes: (state) => [...Array(17).keys()].forEach((key) => state.put(`${key}`, new Uint8Array(MiB - 5))),
      nothing: () => Promise.reject(null),
      overflow: () => functions.overflow()
    }
    const log = await running(functions)
    const names = Object.keys(functions)
    expect(await log.apply(names.map((name) => command(name)))).to.eql(names.map(() => 'CommandError'))
    expect(await log.keys('u')).to.eql([])
  })

  it('does not take a stack that overflows inside a read for a failure of the disk', async () => {
    // On the way back from the overflow, it tries a read with a little more room each time.
    const dive = (state, key: string) => {
      try {
        return dive(state, key)
      } catch {
        return state.get(key)
      }
    }
    const deep = [[0]]
    const log = await running({
      absent: (state) => dive(state, 'absent'),
      deep: (state) => [state.put('deep', deep), dive(state, 'deep')][1]
    })
    expect(await log.apply([command('absent'), command('deep')])).to.eql([undefined, deep])
  })

  it('puts off the rest of a height that has written too much to hold in memory', async () => {
    const log = await running({ large: (state) => state.put('a', new Uint8Array(MiB - 5)) })
    const told = await log.apply(Array(66).fill(command('large')))
    expect(told.slice(62)).to.eql([undefined, undefined, 'put off', 'put off'])
  })

  it("keeps the text of an engine's errors out of the state, and that of the application's in", async () => {
    const digestAfter = async (error: Error) => {
      const log = await running({ fail: () => Promise.reject(error) })
      await log.apply([command('fail', 'id')])
      return log.digest()
    }
    const v8 = await digestAfter(new TypeError("Cannot read properties of undefined (reading 'a')"))
    expect(await digestAfter(new TypeError('x is undefined'))).to.equal(v8)
    expect(await digestAfter(Object.assign(new Error('too much recursion'), { name: 'InternalError' }))).to.equal(v8)
    expect(await digestAfter(new Error('one'))).not.to.equal(await digestAfter(new Error('two')))
  })

  it('shares no object with apply', async () => {
    const log = await running({
      async put(state) {
        const value = { list: [1], bytes: Uint8Array.of(1) }
        state.put('a', value)
        value.list.push(2)
        value.bytes[0] = 2
        ;(await state.get('a')).bytes[0] = 3
      },
      async change(state) {
        ;(await state.get('a')).bytes[0] = 4
        for await (const [, value] of state.list({ prefix: 'a' })) value.bytes[0] = 5
        return state.get('a')
      }
    })
    await log.apply([command('put')])
    expect(await log.apply([command('change')])).to.eql([{ list: [1], bytes: Uint8Array.of(1) }])
  })

  it('says that an await is missing where a read is used as a value, and stores nothing', async () => {
    const slips = {
      add: (state) => state.put('n', (state.get('n') ?? 0) + 1),
      compare: (state) => state.get('n') < 5,
      store: (state) => state.put('n', { old: state.get('n') }),
      list: (state) => state.list()
    }
    const log = await running(slips)
    for (const name of Object.keys(slips)) {
      const { commands } = await log.value(encodeBatch([command(name)]))
      expect(() => resultOf(commands[0].outcome), name).to.throw(/An await is missing|with for await/)
    }
    expect(await log.keys('u')).to.eql([])
  })

  it('ignores and reports what apply writes after it has returned', async () => {
    const log = await running({ late: (state) => void setImmediate().then(() => state.put('late', 1)) })
    await log.apply([command('late')])
    await setImmediate()
    await log.apply([])
    expect([await log.keys('u'), log.lateUses]).to.eql([['before'], 1])
  })

  it('never makes a result of a failure of the disk, though apply catches it', async () => {
    const level = new MemoryLevel()
    const read = async (state) => {
      try {
        return await state.get('a')
      } catch {
        return 'caught'
      }
    }
    const log = await running({ read }, level)
    level._getSync = () => {
      throw new Error('EIO')
    }
    expect(String(await rejection(log.apply([command('read')])))).to.equal(
      'StoreDamagedError: Cannot read the state: EIO'
    )
    expect(log.head.height).to.equal(0)
  })

  it('takes checkpoints of a large state at a constant cost for each byte of log, or when a member asks', async () => {
    const state = { ...FIRST_HEAD, height: 128, taken: 64, size: 100 * MiB, takenSize: 100 * MiB }
    expect(considerCheckpoint({ ...state, logged: 198 * MiB }).taken).to.equal(64)
    expect(considerCheckpoint({ ...state, logged: 199 * MiB }).taken).to.equal(128)
    const granted = considerCheckpoint({ ...state, asked: true })
    expect(granted.taken).to.equal(128)
    expect(considerCheckpoint({ ...granted, height: 192, asked: true }).taken).to.equal(128)
    const log = await Log.start(counter)
    await log.apply([encodeEntry({ kind: 'repair', ticket: 0 })])
    expect(log.head.asked).to.equal(true)
  })
})

describe('exactly once', () => {
  afterEach(cleanUp)

  it("runs a client's command once, however often and by whomever it is proposed", async () => {
    const [log, ann] = [await Log.start(counter), await signer(1, 'counter')]
    const entry = await ann.sign(null, { expires: 100 })
    expect(await log.apply([entry, entry])).to.eql([1, 1])
    await log.pass(64)
    expect(await log.apply([entry], { height: 100, proposer: 'another' })).to.eql([1])
    await log.pass(128)
    expect([await log.keys('r'), await log.keys('a'), await log.keys('x')]).to.eql([[], [], []])
    expect(await log.apply([entry])).to.eql(['OutcomeUnknownError'])
    expect(await log.apply([command(null)])).to.eql([2])
  })

  it('refuses a command with any byte changed, or signed for another machine or cluster', async () => {
    const log = await Log.start(counter)
    const entry = await (await signer(1, 'counter')).sign({ put: ['a', 1] })
    const changed = [...entry.keys()].slice(4).map((at) => entry.with(at, entry[at] ^ 1))
    const foreign = [await signer(1, 'bank'), await signer(1, 'counter', '22'.repeat(32))]
    const told = await log.apply([...changed, ...(await Promise.all(foreign.map((each) => each.sign(null))))])
    expect(told.length).to.be.above(entry.length - 8)
    expect(new Set(told)).to.eql(new Set(['InvalidSignatureError']))
    expect(await log.keys('u')).to.eql([])
  })

  it('refuses a signature that would last too long', async () => {
    const [log, ann] = [await Log.start(counter), await signer(1, 'counter')]
    const entries = [await ann.sign(null, { expires: 4098 }), await ann.sign(null, { expires: 4097 })]
    expect(await log.apply(entries)).to.eql(['OutcomeUnknownError', 1])
  })

  it('keeps each result whatever others send, and refuses only the caller whose share is full', async () => {
    let runs = 0
    const log = await Log.start({ name: 'test', apply: (_, bytes: number) => [++runs, new Uint8Array(bytes)] })
    const [ann, bob] = [await signer(1, 'test'), await signer(2, 'test')]
    const run = async (entry, at?) => (await log.apply([entry], at)).map((each) => (each.map ? each[0] : each))[0]
    const first = await ann.sign(0, { expires: 1000 })
    expect(await run(first)).to.equal(1)
    const bobs = await Promise.all(
      [...Array(65).keys()].map((id) => bob.sign(MiB - 100, { id: `${id}`, expires: 100 }))
    )
    for (const entry of bobs.slice(0, 64)) expect(await run(entry)).to.equal(runs)
    const refused = await bob.sign(0, { id: 'more', expires: 200 })
    expect([await run(refused), await run(bobs[0])]).to.eql(['TooManyResultsError', 2])
    expect([await run(first), await run(await ann.sign(0, { id: 'next' }))]).to.eql([1, 66])

    await log.pass(128)
    // He was told that it did not run, so no member may run it later.
    expect(await run(refused)).to.equal('TooManyResultsError')
    expect(await run(await bob.sign(0, { id: 'more', expires: 201 }))).to.equal(67)
  })

  it('gives each client its own ids, and refuses one that is used for another command', async () => {
    const [log, ann, bob] = [await Log.start(counter), await signer(1, 'counter'), await signer(2, 'counter')]
    const id = { id: 'x', named: true }
    const entries = [ann.sign(null, id), bob.sign(null, id), ann.sign(null, { ...id, expires: 99 }), ann.sign({}, id)]
    expect(await log.apply(await Promise.all(entries))).to.eql([1, 2, 1, 'IdReusedError'])
    expect(await log.apply([command(null, 'x')])).to.eql([3])
  })

  it("has one scope for all members' ids, keyed with the command", async () => {
    const log = await Log.start(counter)
    expect(await log.apply([command({}, 'x')], { proposer: 'faulty' })).to.eql([1])
    expect(await log.apply([command(null, 'x')], { proposer: 'one' })).to.eql([2])
    expect(await log.apply([command(null, 'x'), command(null, 'y'), command(null)], { proposer: 'two' })).to.eql([
      2, 3, 4
    ])
  })

  it('goes on with a long sweep at the next height, so that results cannot come faster than they go', async () => {
    const log = await Log.start(counter)
    // Stand-ins for the results of two full batches and one more, which expire at height 2.
    const markers = Array.from({ length: 2 ** 17 + 1 }, (_, index) => `x000000000002r${1_000_000 + index}`)
    log.versions.commit(1, new Map(markers.map((key) => [key, new Uint8Array(0)])))
    expect((await log.pass(64)).changes.has(markers.at(-1))).to.equal(false)
    expect((await log.pass(65)).changes.get(markers.at(-1))).to.equal(null)
  })

  it('remembers an id for 65,536 heights, also for a retry that is held back, and then forgets it', async () => {
    const [log, ann] = [await Log.start(counter), await signer(1, 'counter')]
    const signed = (expires: number) => ann.sign(null, { id: 'x', named: true, expires })
    expect(await log.apply([command(null, 'x'), await signed(10)])).to.eql([1, 2])
    await log.pass(65_536 + 4096)
    expect(await log.apply([command(null, 'x'), await signed(65_537 + 4096)])).to.eql([1, 2])
    await log.pass(65_536 + 4096 + 64)
    expect(await log.keys('r')).to.eql([])
    expect(await log.apply([command(null, 'x')])).to.eql([3])
  })
})
