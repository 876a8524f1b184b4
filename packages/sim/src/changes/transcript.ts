// A run with changes as text. Hosts go by their peer ids. Within a message, m0 is member 0 of its sender's committee.
import type { ParticipantEffect, ParticipantInput } from '@dare-consensus/core'
import { describeHeader, describeMessage, describeNews, describeReport } from '../transcript.js'
import { describeCommittee, describePlan } from './checks/model.js'
import type { Cluster } from './cluster.js'
import type { Host } from './host.js'

function describeInput(input: ParticipantInput): string | undefined {
  if (input.type === 'message') return `${describeMessage(input.message)} <- ${input.from}`
  if (input.type === 'connected') return `is linked to ${input.peer}`
  if (input.type === 'disconnected') return `has no link to ${input.peer}`
  if (input.type === 'propose') return `proposes ${input.value.length} B, as call ${input.id}`
  if (input.type === 'approve') return `approves ${describePlan(input.plan)}, as call ${input.id}`
  return input.type === 'start' ? 'starts' : undefined
}

function describeEffect(effect: ParticipantEffect): string | undefined {
  switch (effect.type) {
    case 'send':
      return `${describeMessage(effect.message)} -> ${effect.to.join()}${effect.repair ? ' (repair)' : ''}`
    case 'deliver': {
      const { height, certificate } = effect.entry
      return `h${height} delivers ${describeHeader(certificate.header)}${certificate.header.protocol === true ? ', an entry of the protocol' : ''}`
    }
    case 'seat':
      return `takes up ${describeCommittee(effect.committee)}`
    case 'peers':
      return `wants links to ${effect.peers.map(({ peerId }) => peerId).join()}`
    case 'approved':
      return `has call ${effect.id} approved`
    case 'reject':
      return `has call ${effect.proposal} rejected as ${effect.cause}`
    case 'report':
      return describeReport(effect.report)
    case 'compute':
      if (effect.job.type !== 'secret') return undefined
      return `${effect.job.secret === undefined ? 'erases' : 'stores'} ${effect.job.name}`
    case 'skip':
    case 'unresolved':
    case 'restored':
    case 'verdict':
      return describeNews(effect)
    default:
      return undefined
  }
}

/** Faulty hosts are marked with a star. What they really sent shows where it arrives. */
export function transcribe(cluster: Cluster, write: (line: string) => void): void {
  const note = ({ peerId, correct }: Host, text: string | undefined): void => {
    const time = (cluster.nowMs / cluster.parameters.deltaMs).toFixed(2).padStart(8)
    if (text !== undefined) write(`${time} ${`${peerId}${correct ? '' : '*'}`.padEnd(4)} ${text}`)
  }
  const { on } = cluster
  on.input.unshift((host, input) => host.correct && note(host, describeInput(input)))
  on.effect.unshift((host, effect) => (host.correct || effect.type === 'deliver') && note(host, describeEffect(effect)))
  on.crash.unshift((host) => note(host, 'stops'))
  on.loss.unshift((host) => note(host, `loses its log's store, and has ${host.secrets.size} secrets`))
}
