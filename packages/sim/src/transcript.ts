// A run as text: one line for each thing that a member does, with the time in δ.
import type { Certificate, CheckpointInput as Input, Header, Message, Report } from '@dare-consensus/core'
import { isCheckpointBody, isTransferBody, payloadBytes, toHex } from '@dare-consensus/core/internal'
import type { Node } from './engine/node.js'
import type { News } from './engine/stage.js'
import type { World } from './engine/world.js'

export function describeHeader({ proposer, opened, empty, hash }: Header): string {
  return `${empty ? 'nothing' : toHex(hash.subarray(0, 3))}/m${proposer}${opened ? '/opened' : ''}`
}

const describeCertificate = ({ view, header }: Certificate): string =>
  view === 0 ? describeHeader(header) : `QC(${view}, ${describeHeader(header)})`

function describePlace(message: Message): string {
  if (isCheckpointBody(message)) return `c${'checkpoint' in message ? message.checkpoint : ''}`
  return isTransferBody(message) ? `t${message.transfer}` : `h${message.height}`
}

export function describeMessage(message: Message): string {
  const words = [describePlace(message), message.kind.toUpperCase()]
  if ('adoption' in message) words.push(`for h${message.adoption}`)
  if ('piece' in message) words.push(String(message.piece))
  if ('waits' in message && message.waits) words.push('and wait for')
  if ('view' in message) words.push(String(message.view))
  if ('member' in message) words.push(`m${message.member}`)
  if ('header' in message) words.push(describeHeader(message.header))
  if ('certificate' in message && message.certificate) words.push(describeCertificate(message.certificate))
  if (payloadBytes(message) > 0) words.push(`[${payloadBytes(message)} B]`)
  return words.join(' ')
}

export function describeReport(report: Report): string {
  switch (report.type) {
    case 'phase':
      return `h${report.height} enters ${report.phase}${report.phase === 'retrieval' ? '' : ` view ${report.view}`}`
    case 'fault':
      return `distrusts m${report.member}: ${report.reason}`
    case 'slow':
      return `h${report.height} has a slow transfer`
    case 'timeout':
      return `h${report.height} gives up on opener m${report.opener}`
    case 'unavailable':
      return `h${report.height} is unavailable`
  }
}

export function describeNews(news: News): string | undefined {
  if (news.type === 'skip') return `skips h${news.from} to h${news.to}`
  if (news.type === 'unresolved') return `h${news.height} leaves a proposal's outcome unknown`
  if (news.type === 'restored') return `c${news.checkpoint.height} is handed to its application`
  return news.type === 'verdict' ? `c${news.height} is ${news.outcome}` : undefined
}

function describeInput(input: Input): string | undefined {
  if (input.type === 'message') return `${describeMessage(input.message)} <- m${input.from}`
  if (input.type === 'connected') return `reconnects to m${input.peer}`
  if (input.type === 'disconnected') return `loses its link to m${input.peer}`
  if (input.type === 'propose') return `proposes ${input.value.length} B`
  return input.type === 'start' ? 'starts' : undefined
}

/** Faulty members are marked with a star. What they really sent shows where it arrives. */
export function transcribe(world: World, write: (line: string) => void): void {
  let stable = world.gstMs === 0
  const note = (node: Node, text: string | undefined): void => {
    if (text === undefined) return
    const time = (ms: number): string => (ms / world.parameters.deltaMs).toFixed(2).padStart(8)
    if (world.nowMs < world.gstMs) stable = false
    else if (!stable) write(`${time(world.gstMs)} GST`)
    stable = world.nowMs >= world.gstMs
    write(`${time(world.nowMs)} ${`m${node.member}${node.correct ? '' : '*'}`.padEnd(4)} ${text}`)
  }
  const { on, parameters } = world
  on.input.unshift((node, input) => note(node, node.correct ? describeInput(input) : undefined))
  on.crash.unshift((node) => note(node, 'crashes'))
  on.loss.unshift((node) => note(node, 'loses its store'))
  on.report.unshift((node, report) => note(node, node.correct ? describeReport(report) : undefined))
  on.news.unshift((node, news) => note(node, node.correct ? describeNews(news) : undefined))
  on.deliver.unshift((node, { height, certificate }) =>
    note(node, `h${height} delivers ${describeHeader(certificate.header)}`)
  )
  on.send.unshift((node, { to, message, repair }) => {
    const receivers = to.length === parameters.members - 1 ? 'all' : to.map((member) => `m${member}`).join(',')
    if (node.correct) note(node, `${describeMessage(message)} -> ${receivers}${repair ? ' (repair)' : ''}`)
  })
}
