// A faulty member. It has a real member's keys, takes no part in consensus, and sends as fast as its peers let it.
import { setImmediate as nextTurn } from 'node:timers/promises'
import {
  decodeMessage,
  MAX_CHUNK_BYTES,
  MAX_ENVELOPE_BYTES,
  maxPayloadBytes,
  resolveParameters
} from '@dare-consensus/core'
import { loadBls, sha256 } from '@dare-consensus/crypto'
import type { Cluster, Share } from '@dare-consensus/service'
import { links } from '@dare-consensus/transport'
import { type FloodKind, FLOODS, type Knowledge } from './floods.js'
import { createHost, type Place, until } from './host.js'

export interface FlooderInit extends Place {
  cluster: Cluster
  share: Share
  /** Hex. */
  clusterId: string
}

export interface Flooder {
  /** Resolves once it has heard of a decision. */
  informed(): Promise<void>
  /** Floods the members with numbers below `victims`. */
  startFlood(kinds: readonly FloodKind[], victims: number): void
  /** Withdraws what is still queued. @returns the bytes that it sent, and that its peers sent it */
  stopFlood(): { sentBytes: number; drawnBytes: number; elapsedMs: number }
}

/** Between bursts it reads what its peers send, which earns it more credit. */
const BURST = 256

export async function flooder({ cluster, share, clusterId, ...place }: FlooderInit): Promise<Flooder> {
  const parameters = resolveParameters({ ...cluster.settings, members: cluster.members.length })
  const signature = (await loadBls()).signer(Buffer.from(share.secret, 'hex')).sign(sha256(Buffer.from(clusterId)))
  let known: Knowledge | undefined
  const host = await createHost(place, {
    links: links({
      members: cluster.members,
      network: Buffer.from(clusterId, 'hex'),
      // It takes whichever version its peers speak.
      versions: { min: 1, max: 65_535 },
      maxMessageBytes: Math.max(maxPayloadBytes(parameters), MAX_CHUNK_BYTES) + MAX_ENVELOPE_BYTES,
      onMessage(_, bytes) {
        const message = decodeMessage(bytes)
        if (message.kind !== 'decide' && message.kind !== 'status') return
        const { height, certificate } = message
        if (height <= (known?.decided.height ?? 0)) return
        known = { self: place.self, parameters, signature, decided: { height, certificate } }
      }
    })
  })
  const outlet = host.services.links

  async function floodOne(peer: number, kind: FloodKind, signal: AbortSignal): Promise<void> {
    const flood = FLOODS[kind]()
    for (let turn = 0; known !== undefined && !signal.aborted; turn++) {
      if (!outlet.send(peer, flood(turn, known, peer), { signal }))
        await outlet.drained(peer, { signal }).catch(() => null)
      if (turn % BURST === 0) await nextTurn()
    }
  }

  const total = (field: 'bytesSent' | 'bytesReceived'): number =>
    outlet.status().reduce((sum, link) => sum + link[field], 0)
  const begin = (): { controller: AbortController; sentBytes: number; drawnBytes: number; atMs: number } => ({
    controller: new AbortController(),
    sentBytes: total('bytesSent'),
    drawnBytes: total('bytesReceived'),
    atMs: performance.now()
  })
  let current = begin()

  return {
    informed: () => until(() => known !== undefined && outlet.status().every(({ connected }) => connected)),
    startFlood(kinds, victims) {
      current = begin()
      for (let member = 0; member < victims; member++) {
        for (const kind of kinds) void floodOne(member, kind, current.controller.signal)
      }
    },
    stopFlood() {
      const now = begin()
      current.controller.abort()
      return {
        sentBytes: now.sentBytes - current.sentBytes,
        drawnBytes: now.drawnBytes - current.drawnBytes,
        elapsedMs: now.atMs - current.atMs
      }
    }
  }
}
