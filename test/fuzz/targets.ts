// Each parser, with valid input to start from. Proofs have their own fuzzer, in packages/stark.
import { deepStrictEqual, ok } from 'node:assert'
import { readFileSync } from 'node:fs'
import { batchEntries, parseCluster, parseShare, verifyCertificate } from '@dare-consensus/service'
import { decodeMessage, encodeMessage, readEntry, recover, recoveryRecords } from '../../packages/core/src/index.js'
import { Cluster } from '../../packages/core/test/cluster.js'
import { Member, read } from '../../packages/core/test/member.js'
import { large } from '../../packages/core/test/said.js'
import { text } from '../../packages/core/test/stand-ins.js'
import { encodeBatch } from '../../packages/service/src/batching/batch.js'
import { decodeRecord, encodeRecord } from '../../packages/service/src/store/level/record.js'
import { Batch, FrameParser, FrameType, uint32 } from '../../packages/transport/src/link/frames.js'
import { checkHello, helloBatch } from '../../packages/transport/src/link/hello.js'
import type { Random } from '../lab/random.js'
import { CHANGE_TARGETS } from './changes.js'
import { checkpointMessages, checkpointRecords, checkpoints } from './checkpoints.js'
import { MACHINE_TARGETS } from './machine.js'
import { mutateBytes, mutateJson } from './mutate.js'

export interface Target {
  /** The names of the errors with which it may refuse. */
  refusals: string[]
  /** Makes one input and parses it. @returns whether it was accepted */
  attempt(random: Random): boolean
}

const MODES = ['dare', 'stark'] as const
const fixture = (name: string): Buffer => readFileSync(new URL(`../formats/v1/stark/${name}`, import.meta.url))
const json = (name: string): never => JSON.parse(fixture(name).toString()) as never

const VALUES = new Set(['a1', 'a2', 'a3', 'b1', 'b2', 'b3', 'c', 'd', 'e', large('f'), large('g'), large('h')])

/** Runs with a dead opener, a lying relay and a member that misses values, so that most kinds of message turn up. */
function troubledRun(mode: (typeof MODES)[number]): Cluster {
  const cluster = new Cluster({ mode })
  cluster.members[0].crash()
  for (const member of cluster.live) for (const each of 'ab') member.propose(text(`${each}${member.self}`))
  cluster.wait(100)
  cluster.restart(0)
  cluster.tamper = (message, from, to) => {
    if (to === 3 && (message.kind === 'prepare-value' || message.kind === 'parcel')) return undefined
    if (message.kind !== 'piece' || from !== 0) return message
    return message.member === 2 ? undefined : { ...message, payload: message.payload.map((byte) => byte ^ 1) }
  }
  for (const each of 'cde') cluster.members[1].propose(text(each))
  for (const [index, each] of [...'fgh'].entries()) cluster.members[1 + index].propose(text(large(each)))
  cluster.wait(100)
  return cluster
}

/** Whatever decodes also goes to a replica, between true messages that move it through its phases. */
function wire(): Target {
  const runs = MODES.map((mode) => {
    const messages = troubledRun(mode)
      .members.flatMap((member) => member.sent().map((message) => ({ from: member.self, message })))
      .filter(({ message }) => message.to.includes(3))
      .sort((a, b) => a.message.at - b.message.at)
    const samples = messages.map(({ message }) => Buffer.concat(encodeMessage(message)))
    return { mode, messages, samples, next: Infinity, member: new Member(3) }
  })
  return {
    refusals: ['MalformedMessageError'],
    attempt(random) {
      const run = random.one(runs)
      if (run.next >= run.messages.length || run.member.blamed.length > 0) {
        run.member = new Member(3, { mode: run.mode })
        run.member.propose(text(large('h')))
        run.next = 0
      }
      for (const { from, message } of run.messages.slice(run.next, (run.next += random.below(4)))) {
        run.member.hear(from, message)
      }
      const index =
        random.below(2) === 0 ? Math.min(run.next, run.samples.length - 1) : random.below(run.samples.length)
      const message = decodeMessage(mutateBytes(random, run.samples[index], run.samples))
      deepStrictEqual(decodeMessage(Buffer.concat(encodeMessage(message))), message)
      run.member.hear(run.messages[index].from, message)
      for (const value of run.member.values) ok(VALUES.has(value), 'A changed value was delivered')
      return true
    }
  }
}

function frames(): Target {
  const plain = { network: Uint8Array.of(1, 2, 3), maxMessageBytes: 2 ** 20 }
  const rest = new Batch().add(FrameType.small, [text('small')]).add(FrameType.begin, [uint32(20_000)])
  rest
    .add(FrameType.chunk, [text('chunk')])
    .add(FrameType.cancel)
    .add(FrameType.mark, [uint32(7)])
    .add(FrameType.limit, [uint32(2 ** 21)])
  const versioned = { ...plain, versions: { min: 2, max: 3 } }
  const links = [plain, versioned, { ...versioned, unequalLimits: true }].map((terms) => ({
    terms,
    sample: Buffer.concat([helloBatch(terms, 9).encode(), rest.encode()])
  }))
  return {
    refusals: ['LinkViolationError', 'LinkMismatchError', 'LinkVersionError'],
    attempt(random) {
      const { terms, sample } = random.one(links)
      const input = mutateBytes(random, sample, [sample])
      const parser = new FrameParser()
      const again = new Batch()
      for (let offset = 0; offset < input.length;) {
        for (const { type, payload } of parser.parse(input.subarray(offset, (offset += 1 + random.below(30))))) {
          if (type === FrameType.hello) checkHello(payload, terms)
          again.add(type, [Uint8Array.from(payload)])
        }
      }
      ok(Buffer.compare(again.encode(), input.subarray(0, again.bytes)) === 0, 'The frames are not the input')
      return !parser.midFrame
    }
  }
}

function certificates(): Target {
  const [cluster, certificate, value] = [json('cluster.json'), json('certificate.json'), fixture('value')]
  const meaning = (each: object): string[] =>
    Object.entries(each).map(([name, field]) => `${name} ${String(field).replace(/\s/g, '').toLowerCase()}`)
  return {
    refusals: ['InvalidCertificateError'],
    attempt(random) {
      const changed = mutateJson(random, certificate) as never
      verifyCertificate(cluster, changed, value)
      deepStrictEqual(meaning(changed), meaning(certificate))
      return true
    }
  }
}

function jsonFile(sample: unknown, parse: (json: unknown) => unknown, refusal: string): Target {
  return {
    refusals: [refusal],
    attempt(random) {
      const parsed = parse(mutateJson(random, random.below(3) === 0 ? mutateJson(random, sample) : sample))
      deepStrictEqual(parse(JSON.parse(JSON.stringify(parsed))), parsed)
      return true
    }
  }
}

/** As if damage had slipped past the store's checksums. */
function storeRecords(): Target {
  const stores = MODES.map((mode) => {
    const cluster = troubledRun(mode)
    const { parameters, store, replica } = cluster.members[1]
    cluster.tamper = (message) => (message.kind === 'commit-vote' ? undefined : message)
    for (const value of ['in flight', large('in flight')]) cluster.members[1].propose(text(value))
    cluster.wait(40)
    const records = new Map([...store, ...recoveryRecords(5)])
    const keys = [...records.keys()].filter(
      (key) => !/^(entry|value)/.test(key) || key.includes(`0${replica.delivered}`)
    )
    return { parameters, records, keys, samples: [...records.values()], height: replica.delivered }
  })
  return {
    refusals: ['DamagedRecordError'],
    attempt(random) {
      const { parameters, records, keys, samples, height } = random.one(stores)
      const key = random.one(keys)
      const changed = new Map(records).set(key, mutateBytes(random, records.get(key)!, samples))
      read(changed, recover(parameters))
      read(changed, readEntry(height))
      return true
    }
  }
}

function levelRecords(): Target {
  const file = { name: 'value.0123456789ab', length: 70_000, checksum: 12_345 }
  const samples = [encodeRecord('key', text('a record')), encodeRecord('key', file)]
  return {
    refusals: [],
    attempt(random) {
      const changed = Buffer.from(mutateBytes(random, random.one(samples), samples))
      if (decodeRecord('key', changed) === undefined) return false
      ok(
        samples.some((sample) => sample.equals(changed)),
        'A damaged record was accepted'
      )
      return true
    }
  }
}

function batches(): Target {
  const sample = encodeBatch(['one', '', 'three'].map(text))
  return {
    refusals: [],
    attempt(random) {
      const changed = mutateBytes(random, sample, [sample])
      const entries = batchEntries(changed)
      if (entries !== undefined) ok(Buffer.compare(encodeBatch(entries), changed) === 0, 'Entries are not the batch')
      return entries !== undefined
    }
  }
}

export const TARGETS: Record<string, () => Target> = {
  wire,
  frames,
  certificates,
  clusters: () => jsonFile(json('cluster.json'), parseCluster, 'InvalidClusterError'),
  shares: () => jsonFile({ version: 1, member: 2, secret: '01'.repeat(32) }, parseShare, 'InvalidShareError'),
  'store-records': storeRecords,
  'level-records': levelRecords,
  ...MACHINE_TARGETS,
  ...CHANGE_TARGETS,
  batches,
  checkpoints,
  'checkpoint-messages': checkpointMessages,
  'checkpoint-records': checkpointRecords
}
