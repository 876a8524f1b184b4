// Compiled, and never run. What a program supplied to 0.1.0 must still be enough, and what it was given must still fit.
import * as core from '@dare-consensus/core'
import * as crypto from '@dare-consensus/crypto'
import * as service from '@dare-consensus/service'
import * as sim from '@dare-consensus/sim'
import * as stark from '@dare-consensus/stark'
import * as rules from '@dare-consensus/stark/rules'
import * as sizes from '@dare-consensus/stark/sizes'
import * as transport from '@dare-consensus/transport'
import { createLibp2p } from 'libp2p'

declare const bytes: Uint8Array
declare const signal: AbortSignal
declare const byPosition: Map<number, Uint8Array>

export function useCore(effect: core.Effect, message: core.Message, job: core.ComputeJob, report: core.Report) {
  const parameters: core.Parameters = core.resolveParameters({ members: 4 } satisfies core.Settings)
  const keys: core.Keys = {
    hash: crypto.sha256,
    sign: (message) => message,
    verify: () => true,
    verifyShare: () => true,
    combine: () => ({ invalid: [0] })
  }
  const code: core.Code = { encode: () => [], decode: () => bytes, correct: () => undefined }
  const proofSizes: core.ProofSizes = { claimBytes: 1, maxProofBytes: 1, shardBytes: (length) => length }
  const reading: core.Reading<core.Recovered> = core.recover(parameters)
  const next = reading.next(bytes)
  if (next.done !== true) return next.value satisfies string
  const init: core.ReplicaInit = { parameters, clusterId: bytes, self: 0, keys, proofSizes, recovered: next.value }
  const replica: core.Replica = core.createReplica(init)

  const header: core.Header = { proposer: 0, opened: true, empty: false, length: 1, hash: bytes }
  const certificate: core.Certificate = { view: 1, header, signature: bytes }
  const entry: core.Entry = { height: 1, certificate, value: bytes }
  const statement: core.Statement = { kind: 'commit', view: 1, header }
  const proven: core.Proven = { claim: bytes, proof: bytes, shards: [bytes] }
  const results: core.JobResult[] = [
    core.compute(job, crypto.sha256, code),
    { type: 'validate', valid: true },
    { type: 'load', entry },
    { type: 'prove', proven },
    { type: 'verify', valid: true },
    { type: 'rebuild', value: bytes }
  ]
  const inputs: core.Input[] = [
    { type: 'start' },
    { type: 'message', from: 1, message },
    { type: 'connected', peer: 1 },
    { type: 'progress', from: 1 },
    { type: 'timer', id: 1 },
    { type: 'propose', id: 1, value: bytes },
    { type: 'abandon', id: 1 },
    ...results.map((result) => ({ type: 'result' as const, id: 1, result }))
  ]
  inputs.flatMap((input) => replica.step(input)) satisfies core.Effect[]
  core.signedBytes(crypto.sha256, bytes, message.height, statement) satisfies Uint8Array
  message.kind satisfies core.MessageKind & string
  if (effect.type === 'send') effect satisfies { to: readonly number[]; message: core.Message; repair: boolean }
  if (effect.type === 'deliver') effect.entry.certificate.header.empty satisfies boolean
  if (effect.type === 'compute') effect.job satisfies core.Job
  if (effect.type === 'compute' && effect.job.type === 'prove') effect.job.subject satisfies core.Subject
  if (report.type === 'slow' || report.type === 'timeout') report satisfies { opener: number; deltaMs: number }
}

export async function useCrypto() {
  const bls: crypto.Bls = await crypto.loadBls()
  const group: crypto.ThresholdGroup = bls.group({ groupKey: bytes, publicShares: [bytes], threshold: 1 })
  group.combine(bytes, byPosition) satisfies { signature: Uint8Array } | { invalid: number[] }
  const init: crypto.KeyGenerationInit = { ceremony: bytes, members: 1, threshold: 1, self: 0 }
  const party: crypto.KeyGeneration = await crypto.keyGeneration(init)
  const dealing: crypto.Dealing = { commitment: bytes, share: bytes }
  party.accept(0, dealing) satisfies crypto.DealingFault | undefined
  party.finish() satisfies crypto.GeneratedKeys
  crypto.reedSolomon({ n: 4, k: 2 }) satisfies crypto.ReedSolomon & core.Code
}

export async function useStark() {
  const fields = { count: rules.uint(2), note: rules.opaque(2) }
  const positive = (term: rules.Term): rules.Condition => term.gt(0)
  const init: rules.RuleInit<typeof fields> = { name: 'n', fields, each: ({ count }) => ({ some: positive(count) }) }
  const rule: rules.Rule<rules.RecordOf<typeof fields>> = rules.defineRule(init)
  rule.decode(bytes) satisfies { count: number; note: Uint8Array }[]
  // @ts-expect-error A record has the types of its fields.
  rule.encode([{ count: bytes, note: bytes }])
  const system: stark.Stark = stark.stark(rule)
  system satisfies service.ProofSystem
  const proofs: stark.Proofs = system.open({ clusterId: bytes, members: 4 } satisfies stark.ProofsInit)
  const subject: stark.Subject = { height: 1, proposer: 0, length: sizes.provableBytes(rule) }
  return (await proofs.prove(subject, bytes)) satisfies stark.Dispersal & core.Proven
}

export async function useTransport(components: transport.LinksComponents, stream: transport.HostStream) {
  const init: transport.LinksInit = { members: [{ peerId: '', addresses: [] }], onMessage: () => {} }
  const links: transport.Links = (await createLibp2p({ services: { links: transport.links(init) } })).services.links
  links.status() satisfies transport.LinkStatus[]
  transport.messageStream(stream, { maxMessageBytes: 1 }) satisfies transport.MessageStream
  return transport.openStream(components, { peerId: '', addresses: [] }, '/ours/1.0.0', { signal })
}

export async function useService(components: service.DareComponents, events: service.DareEvents) {
  const store: service.Store = {
    open: async () => {},
    get: async () => undefined,
    write: async (changes) => void changes.get(''),
    close: async () => {}
  }
  const rule: service.ValidityRule = { name: '', id: '', check: () => {} }
  const engine: service.ProofEngine = {
    claimBytes: 1,
    maxProofBytes: 1,
    shardBytes: (length) => length,
    prove: async () => ({ claim: bytes, proof: bytes, shards: [] }),
    verifyProof: async () => true,
    verifyShard: async () => true,
    decode: async () => bytes,
    close: async () => {}
  }
  const dealt = service.createCluster({ members: [{ peerId: '', addresses: [] }] } satisfies service.ClusterInit)
  const settings: service.ClusterSettings = {
    deltaMs: 1,
    adaptiveDelta: true,
    window: 1,
    maxValueBytes: 1,
    leadersPerView: 1,
    groupSize: 1,
    opening: true,
    retrievalOnDemand: true
  }
  const cluster: service.Cluster = { version: 1, epoch: 0, mode: 'dare', groupKey: '', members: [], settings }
  const share: service.Share = { version: 1, member: 0, secret: '' }
  const observers: service.ObserversInit = { allow: [''], max: 1, bytesPerSecond: 1 }
  const validate = (value: Uint8Array, { previous }: service.ValidationContext) => value.length > previous
  const init: service.DareInit = {
    cluster,
    share,
    store,
    rule,
    stark: { rule, open: () => engine },
    observers,
    validate
  }
  service.dare({ cluster: dealt.cluster, store: service.levelStore('', {} satisfies service.LevelStoreInit) })(
    components
  )

  const consensus: service.Dare = (await createLibp2p({ services: { log: service.dare(init) } })).services.log
  consensus.addEventListener('decision', ({ detail }) => detail satisfies service.Certificate)
  consensus.addEventListener('problem', ({ detail }) => detail satisfies Error)
  events.phase.detail satisfies service.HeightPhase
  consensus.status() satisfies service.Status & { height: number; member: number | undefined }
  const range: service.ReadOptions = { from: 1, to: 2, signal }
  for await (const decision of consensus.decisions(range)) decision satisfies service.Decision & { proposer: number }

  const hex = { sha256: '', message: '', signature: '' }
  service.verifyCertificate(
    cluster,
    { version: 1, height: 1, proposer: 0, opened: true, view: 1, length: 0, ...hex },
    bytes
  )
  const log: service.Batching = service.batching(consensus, {} satisfies service.BatchingInit)
  const position: service.Position = { height: 1, index: 0 }
  for await (const each of log.entries(range)) each satisfies typeof position & { entry: Uint8Array }
  return (await service.checkStore(cluster, store, {} satisfies service.CheckOptions)) satisfies service.StoreCheck
}

export function useSim(protocol: sim.ProtocolName, scenario: sim.ScenarioName, phase: sim.Phase) {
  const run: sim.Run = sim.resolveOptions({ protocol, scenario } satisfies sim.Options)
  const result: sim.Result = sim.simulate(run, { transcript: (line) => line.length } satisfies sim.Instruments)
  const tally: sim.Tally = result.traffic.afterGst
  const failure: sim.Failure | undefined = result.failure
  failure?.check satisfies sim.Check | undefined
  return tally.byPhase[phase] satisfies number
}
