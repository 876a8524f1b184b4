import type { NodeStatus, State } from '../api/shapes.js'
import { formatSize } from '../output.js'
import { showChange } from './change.js'
import { Decisions } from './decisions.js'
import { byId, html, quiet, show } from './dom.js'
import { showHeights } from './heights.js'
import { showMembers } from './members.js'
import { lines } from './node.js'
import { prove } from './proof.js'
import { AVERAGE_SECONDS, showTraffic, Throughput } from './traffic.js'

const RETRY_MS = 1000

const TONES: Record<State | 'offline', string> = {
  healthy: 'good',
  degraded: 'warn',
  'catching-up': 'active',
  recovering: 'active',
  joining: 'active',
  retired: 'warn',
  stalled: 'bad',
  failing: 'bad',
  offline: 'bad'
}

const decisions = new Decisions()
const throughput = new Throughput()

function showState(state: keyof typeof TONES, summary: string): void {
  byId('state').className = `pill ${TONES[state]}`
  show('state', state.replace('-', ' '))
  show('summary', summary)
  document.body.classList.toggle('offline', state === 'offline')
}

const figure = (label: string, value: string, note: string): HTMLElement =>
  html('div', { class: 'figure' }, quiet(label), html('strong', {}, value), quiet(note))

function machineFigures({ machine, checkpoint }: NodeStatus): HTMLElement[] {
  if (machine === undefined) return []
  const activity = machine.restoring ? ', which is being restored' : ''
  return [
    figure('Applied height', machine.height.toLocaleString('en'), `By the machine ${machine.name}${activity}`),
    checkpoint === undefined
      ? figure('Last checkpoint', 'None yet', 'It comes as the log grows')
      : figure(
          'Last checkpoint',
          checkpoint.height.toLocaleString('en'),
          `Certified, with ${formatSize(checkpoint.bytes)} of state`
        )
  ]
}

function render(status: NodeStatus): void {
  const { role, member, members, connected, quorum, height, decidedValues, decidedBytes } = status
  const title = `DARE ${{ member: `member ${String(member)}`, joining: 'newcomer', retired: 'retired member', observer: 'observer' }[role]}`
  document.title = `${title}: ${status.state}`
  document.body.classList.toggle('observer', role === 'observer')
  show('title', title)
  show(
    'cluster',
    `Cluster ${status.clusterId.slice(0, 16)} · committee ${status.committee} · mode ${status.mode} · ${status.backends.bls} BLS`
  )
  showState(status.state, status.summary)
  show(
    'figures',
    figure(
      'Height',
      height.toLocaleString('en'),
      `Since the start: ${decidedValues} decided, ${formatSize(decidedBytes)}`
    ),
    role === 'observer'
      ? figure('Served by', `${connected} of ${members}`, 'One member is enough')
      : figure('Connected', `${connected} of ${members}`, `It takes ${quorum} to decide`),
    figure('Throughput', `${formatSize(throughput.update(status))}/s`, `Over the last ${AVERAGE_SECONDS} seconds`),
    role === 'observer'
      ? figure('Role', 'Read-only', 'It verifies each value that it copies')
      : figure(
          'Sent',
          formatSize(status.bytesSent),
          `and ${formatSize(status.bytesReceived)} received, since the start`
        ),
    ...machineFigures(status)
  )
  showChange(status)
  showMembers(status)
  showHeights(status)
  showTraffic(status)
  decisions.update(status)
}

async function follow(): Promise<void> {
  const connection = new AbortController()
  const hangUp = (): void => connection.abort()
  // A browser allows six connections to one node, so a tab that nobody sees gives its own back.
  document.addEventListener('visibilitychange', hangUp, { signal: connection.signal })
  try {
    for await (const status of lines<NodeStatus>('status?follow', connection.signal)) render(status)
  } finally {
    connection.abort()
  }
}

byId('lookup').addEventListener('submit', (event) => {
  event.preventDefault()
  void prove((byId('height') as HTMLInputElement).valueAsNumber)
})

const isHidden = (): boolean => document.hidden

for (;;) {
  if (!isHidden()) await follow().catch(console.debug)
  if (!isHidden()) showState('offline', 'The node does not answer. Trying again…')
  await new Promise((resolve) => setTimeout(resolve, RETRY_MS))
}
