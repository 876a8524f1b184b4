// Why this window believes what it shows: the members, and the certificates that it has checked.
import { type Certificate, verifyCertificate } from '@dare-consensus/service'
import { make, part, setText } from './dom.js'
import type { Host } from './replica.js'

const SHOWN_HEIGHTS = 12

export class Trust {
  private readonly replica
  private readonly switches: HTMLButtonElement[]
  private latest: Certificate | undefined

  constructor(
    private readonly host: Host,
    onError: (error: unknown) => void
  ) {
    this.replica = host.services.mosaic
    const { consensus } = this.replica
    this.switches = consensus.cluster.members.map((_, member) => {
      const button = make('button', 'member', make('b', '', `Member ${member}`), make('span', 'note'))
      button.onclick = () => void this.flip(member, button).catch(onError)
      return button
    })
    part('members').append(...this.switches)
    part('key').textContent = `${consensus.cluster.groupKey.slice(0, 12)}…`
    // A replica raises this only for a height whose certificate it has verified.
    consensus.addEventListener('decision', ({ detail }) => this.onCertified(detail))
    part('forge').onclick = () => void this.forge().catch(onError)
  }

  refresh(): void {
    const { consensus } = this.replica
    const peers = this.host.getPeers().map(String)
    const up = consensus.cluster.members.map(({ peerId }) => peers.includes(peerId))
    for (const [member, button] of this.switches.entries()) {
      button.classList.toggle('up', up[member] === true)
      setText(
        button.lastChild as HTMLElement,
        button.disabled ? 'one moment' : up[member] ? 'Up · Crash it' : 'Down · Start it'
      )
    }
    const [text, isLive] = this.verdict(up.filter(Boolean).length)
    part('seal').classList.toggle('certified', isLive)
    setText(part('seal'), text)
  }

  private verdict(membersUp: number): [text: string, isLive: boolean] {
    const { quorum, latestHeight } = this.replica.consensus.status()
    const { height } = this.replica.status()
    if (height === 0) return ['Connecting…', false]
    if (membersUp < quorum) return [`Paused: ${membersUp} of the ${quorum} members needed`, false]
    if (latestHeight > height + SHOWN_HEIGHTS) return [`Catching up: ${height} of ${latestHeight}`, false]
    return [`Certified at height ${height}`, true]
  }

  private onCertified(certificate: Certificate): void {
    this.latest = certificate
    const { height, proposer, signature } = certificate
    const block = make('li', 'block', make('b', '', `#${height}`), make('code', '', signature.slice(0, 6)))
    block.title = `Proposed by member ${proposer}. Signature ${signature}`
    const chain = part('chain')
    chain.prepend(block)
    chain.children[SHOWN_HEIGHTS]?.remove()
  }

  private async flip(member: number, button: HTMLButtonElement): Promise<void> {
    const action = button.classList.contains('up') ? 'kill' : 'start'
    button.disabled = true
    try {
      const response = await fetch(`members/${member}/${action}`, { method: 'POST' })
      if (!response.ok) throw new Error(await response.text())
    } finally {
      button.disabled = false
    }
  }

  /** Checks the latest height as it is, and again with one bit of its signed content changed. */
  private async forge(): Promise<void> {
    const { consensus } = this.replica
    const height = this.latest?.height
    if (height === undefined) return
    for await (const { certificate, value } of consensus.decisions({ from: height, to: height })) {
      verifyCertificate(consensus.cluster, certificate, value)
      const forged = value.map((byte, index) => (index === value.length - 1 ? byte ^ 1 : byte))
      let verdict = 'it was accepted.'
      try {
        verifyCertificate(consensus.cluster, certificate, forged)
      } catch (error) {
        verdict = `it is refused: ${(error as Error).message}`
      }
      part('verdict').textContent = `Height ${height} is genuine. With one bit changed, ${verdict}`
    }
  }
}
