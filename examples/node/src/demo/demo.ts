import type { Dare } from '@dare-consensus/service'
import { agree, type Outcome, type Progress } from './agree.js'
import { startLoopback } from './loopback.js'
import { sample } from './sample.js'
import { UsageError } from '../errors.js'
import { readValue } from '../files.js'
import { formatSize, print, printJson, remark } from '../output.js'
import type { ValidityOptions } from '../validity.js'

const MAX_VALUE_BYTES = 32 * 2 ** 20
const SMALL_VALUE_BYTES = 4 * 2 ** 10

interface DemoOptions extends ValidityOptions {
  nodes: number
  down: number
  json?: true
}

const stamped = (ms: number, text: string): void => print(`${String(ms).padStart(7)} ms  ${text}`)

const SILENCE: Progress = { phase: () => undefined, decided: () => undefined }
const COMMENTARY: Progress = {
  phase({ height, phase, view }, ms) {
    const detail = phase === 'retrieval' ? '' : view === 0 ? ', opening' : `, view ${view}`
    stamped(ms, `height ${height}: ${phase}${detail}`)
  },
  decided: (member, height, sha256, ms) =>
    stamped(ms, `height ${height}: member ${member} decided ${sha256.slice(0, 16)}`)
}

export async function demo(files: string[], options: DemoOptions): Promise<void> {
  const { nodes, down, json } = options
  const faulty = Math.floor((nodes - 1) / 3)
  if (down > faulty) throw new UsageError(`--down is ${down}, but ${nodes} members can do without only ${faulty}`)
  if (files.filter((file) => file === '-').length > 1) throw new UsageError('Standard input can be read only once')
  const values = files.length === 0 ? [{ file: 'sample', value: sample(options.rule) }] : []
  for (const file of files) values.push({ file, value: await readValue(file, MAX_VALUE_BYTES) })
  if (faulty === 0) remark('Fewer than 4 members tolerate no fault.')

  // All the nodes share one thread, so a message waits behind every other node's signatures.
  const deltaMs = Math.max(500, 10 * nodes ** 2)
  const loopback = await startLoopback({ ...options, deltaMs })
  try {
    const { members } = loopback
    if (json === undefined) introduce(members, options)
    for (const [index, { file, value }] of values.entries()) {
      const source = members[index % members.length]
      if (source === undefined) throw new Error('No member is up')
      if (json === undefined) print(`\nMember ${index % members.length} proposes ${file} (${formatSize(value.length)})`)
      const outcome = await agree(members, source, value, json === undefined ? COMMENTARY : SILENCE)
      if (json === undefined) summarise(outcome, nodes)
      else printJson({ file, ...outcome, mode: options.mode, backends: source.status().backends })
    }
  } finally {
    await loopback.stop()
  }
}

function introduce([first]: Dare[], { nodes, down, mode, rule }: DemoOptions): void {
  if (first === undefined) return
  const { quorum, backends } = first.status()
  print(`${nodes - down} of ${nodes} libp2p nodes are up on loopback TCP, and it takes ${quorum} to decide.`)
  print(`Mode: ${mode}. Rule: ${rule}. BLS: ${backends.bls}. Reed-Solomon: ${backends.reedSolomon}.`)
  if (backends.bls === 'portable') remark('Native BLS is not installed, so signatures are about 7 times slower.')
}

function summarise({ height, bytes, sha256, nodesDecided, ms, bytesSent, floorBytes }: Outcome, nodes: number): void {
  print(`${nodesDecided} of ${nodes} nodes decided height ${height} in ${ms} ms, and their certificates verify.`)
  print(`SHA-256: ${sha256}`)
  const ratio = floorBytes === 0 ? '' : `: ${(bytesSent / floorBytes).toFixed(3)} times the floor`
  print(`Sent ${formatSize(bytesSent)}, where one copy for each other node is ${formatSize(floorBytes)}${ratio}.`)
  if (floorBytes > 0 && bytes < SMALL_VALUE_BYTES)
    print('Votes cost the same for any value, so they outweigh a small one.')
}
