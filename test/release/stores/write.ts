// Has a built checkout of 0.1.0 write the fixtures. Those in the repository are never written again.
//
//   node --import tsx test/release/stores/write.ts RELEASE OUT
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { generateKeyPair, privateKeyToProtobuf } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { inFolder } from '../frozen.js'
import { freePorts } from '../ports.js'
import { pack } from './archive.js'
import { makeIdentities, runCeremony } from './ceremony.js'
import { onPorts } from './host.js'
import { SCRIPTS } from './scripts.js'
import { loadRelease, Stage } from './stage.js'
import { stepsIn } from './steps.js'

const [root, out] = process.argv.slice(2)
if (out === undefined || existsSync(out)) throw new Error('Name a built release, and a folder that does not exist yet')
const release = await loadRelease(resolve(root))
const MEMBERS = [0, 1, 2, 3]
const NOTE = 'These keys are for tests, and protect nothing.'

const save = (path: string, json: unknown) => writeFileSync(join(out, path), `${JSON.stringify(json, null, 2)}\n`)

async function deal(mode: string) {
  const keys = await Promise.all([...MEMBERS, 'observer'].map(() => generateKeyPair('Ed25519')))
  const members = MEMBERS.map((member) => ({ peerId: peerIdFromPrivateKey(keys[member]), addresses: [] }))
  const rule = mode === 'stark' ? release.proofs.bytes : undefined
  // The tests sit out timeouts and recoveries, which a small δ and window keep short.
  const { cluster, shares } = release.createCluster({ members, mode, rule, deltaMs: 100, window: 4 })
  return { cluster, shares, identities: keys.map((key) => Buffer.from(privateKeyToProtobuf(key)).toString('hex')) }
}

async function play(folder: string, dealt, step: string, facts: string[]) {
  const firstPort = await freePorts(5)
  const stage = new Stage(release, { ...dealt, cluster: onPorts(dealt.cluster, firstPort), firstPort, folder })
  try {
    await stage.start(MEMBERS)
    for (const member of [0, 1]) await stage.decide(member, `The first value of member ${member}.\n`)
    // LevelDB moves its log to a table when it opens, so the fixtures have both.
    await stage.stop()
    await stage.start(MEMBERS)
    await SCRIPTS[step](stage)
    await stage.until(() => isDeepStrictEqual(stage.facts, facts))
    // The stores are still open, so this is what a crash would leave.
    return { log: [...stage.log.values()], inFlight: [...stage.inFlight], files: pack(folder) }
  } finally {
    await stage.stop()
  }
}

mkdirSync(out, { recursive: true })
await inFolder(async (folder) => {
  const peerIds = await makeIdentities(resolve(root), folder)
  const seeds = pack(folder)
  await runCeremony(resolve(root), folder, peerIds)
  save('ceremony.json', { note: NOTE, peerIds, seeds, homes: pack(folder) })
})

for (const mode of ['dare', 'stark']) {
  const dealt = await deal(mode)
  mkdirSync(join(out, mode))
  save(`${mode}/keys.json`, { note: NOTE, ...dealt })
  for (const [step, facts] of Object.entries(stepsIn(mode))) {
    console.error(`${mode}: ${step}`)
    save(`${mode}/${step}.json`, await inFolder((folder) => play(folder, dealt, step, facts)))
  }
}
