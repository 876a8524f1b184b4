import { createHash } from 'node:crypto'
import { setMaxListeners } from 'node:events'
import { type Dare, type HeightPhase, verifyCertificate } from '@dare-consensus/service'

export interface Outcome {
  height: number
  proposer: number
  bytes: number
  sha256: string
  nodesDecided: number
  ms: number
  /** By all members, without the framing of yamux, noise and TCP. */
  bytesSent: number
  /** One copy for each other member that is up. */
  floorBytes: number
}

export interface Progress {
  phase(phase: HeightPhase, ms: number): void
  decided(member: number, height: number, sha256: string, ms: number): void
}

const sentBy = (members: Dare[]): number => members.reduce((sum, member) => sum + member.status().bytesSent, 0)

/** Proposes a value, and then reads it back from every member and checks it against that member's certificate. */
export async function agree(members: Dare[], source: Dare, value: Uint8Array, progress: Progress): Promise<Outcome> {
  const sha256 = createHash('sha256').update(value).digest('hex')
  const listening = new AbortController()
  const { signal } = listening
  setMaxListeners(0, signal)
  const sentBefore = sentBy(members)
  const startedAtMs = performance.now()
  const elapsedMs = (): number => Math.round(performance.now() - startedAtMs)
  const seen = new Set<string>()
  let ms = 0

  members.forEach((member, index) => {
    const onPhase = ({ detail }: CustomEvent<HeightPhase>): void => {
      const key = JSON.stringify(detail)
      if (!seen.has(key)) progress.phase(detail, elapsedMs())
      seen.add(key)
    }
    member.addEventListener('phase', onPhase, { signal })
    member.addEventListener(
      'decision',
      ({ detail }) => progress.decided(index, detail.height, detail.sha256, (ms = elapsedMs())),
      { signal }
    )
  })

  try {
    const { height, certificate } = await source.propose(value)
    // Checking waits until all have decided, so that it is no part of the time.
    await Promise.all(members.map((member) => member.certificates({ from: height }).next()))
    const bytesSent = sentBy(members) - sentBefore
    let nodesDecided = 0
    for (const member of members) {
      for await (const decision of member.decisions({ from: height, to: height })) {
        verifyCertificate(member.cluster, decision.certificate, decision.value)
        if (decision.certificate.sha256 !== sha256) throw new Error(`The members disagree at height ${height}`)
        nodesDecided++
      }
    }
    const floorBytes = (members.length - 1) * value.length
    const { proposer } = certificate
    return { height, proposer, bytes: value.length, sha256, nodesDecided, ms, bytesSent, floorBytes }
  } finally {
    listening.abort()
  }
}
