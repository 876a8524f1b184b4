import type { NodeStatus, State } from '../api/shapes.js'
import { formatSize } from '../output.js'
import { Decisions } from './decisions.js'
import { byId, html, quiet, show } from './dom.js'
import { showHeights } from './heights.js'
import { showMembers } from './members.js'
import { lines } from './node.js'
import { prove } from './proof.js'
import { AVERAGE_SECONDS, showTraffic, Throughput, timesFloor } from './traffic.js'

/** A node reports at least once a second. */
const SILENCE_MS = 10_000
const RETRY_MS = 1000

const TONES: Record<State | 'offline', string> = {
  healthy: 'good',
  degraded: 'warn',
  'catching-up': 'active',
  recovering: 'active',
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

function render(status: NodeStatus): void {
  const { member, members, connected, quorum, height, decidedValues, decidedBytes } = status
  document.title = `DARE member ${member}: ${status.state}`
  show('title', `DARE member ${member}`)
  show('cluster', `Cluster ${status.clusterId.slice(0, 16)} · mode ${status.mode} · ${status.backends.bls} BLS`)
  showState(status.state, status.summary)
  show(
    'figures',
    figure(
      'Height',
      height.toLocaleString('en'),
      `Since the start: ${decidedValues} decided, ${formatSize(decidedBytes)}`
    ),
    figure('Connected', `${connected} of ${members}`, `It takes ${quorum} to decide`),
    figure('Throughput', `${formatSize(throughput.update(status))}/s`, `Over the last ${AVERAGE_SECONDS} seconds`),
    figure('Sent against the floor', timesFloor(status.bytesSent, status.floorSentBytes), '1.00× is an even share')
  )
  showMembers(status)
  showHeights(status)
  showTraffic(status)
  decisions.update(status)
}

async function follow(): Promise<void> {
  const connection = new AbortController()
  const hangUp = (): void => connection.abort()
  let timer = 0
  const expectNews = (): void => {
    clearTimeout(timer)
    timer = window.setTimeout(hangUp, SILENCE_MS)
  }
  // A browser allows six connections to one node, so a tab that nobody sees gives its own back.
  document.addEventListener('visibilitychange', hangUp, { signal: connection.signal })
  try {
    expectNews()
    for await (const status of lines<NodeStatus>('status?follow', connection.signal)) {
      expectNews()
      render(status)
    }
  } finally {
    clearTimeout(timer)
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
