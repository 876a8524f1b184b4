// States are compared at checkpoints, which a quiet log may not reach for days. So when the log falls quiet, a member
// looks at the others' fingerprints. If more than t differ, it fills the heights up to the next checkpoint, which judges.
// After a split it keeps looking, so as to tell when the members have been put right.
import { equals } from '#platform'
import type { Head } from '../apply/head.js'
import { pause } from '../time.js'
import type { Applier } from './applier.js'
import { askCard, mayAsk } from './cards.js'
import type { Node } from './node.js'
import { absence } from './seat.js'

const QUIET_MS = 1000
/** How often it looks, while too few others have applied the same height. */
const TRIES = 5

/** How many members have applied exactly this height, and how many of them to another effect. */
async function compare(node: Node, { height, fingerprint }: Head): Promise<{ level: number; differing: number }> {
  const others = node.roster.members.filter((_, index) => mayAsk(node, index))
  const cards = await Promise.all(others.map((member) => askCard(node, member, node.signal)))
  const level = cards.flatMap((card) => (card?.state?.height === height ? card.state.fingerprint : []))
  return { level: level.length + 1, differing: level.filter((each) => !equals(each, fingerprint)).length }
}

export interface Findings {
  /** Whether a checkpoint has shown a split that still stands. */
  isSplit: () => boolean
  /** More than t members have another state. */
  onSuspicion: () => Promise<void>
  /** A quorum has this member's state at this height. */
  onAgreement: (height: number) => void
}

/** It ends only by throwing. */
export async function audit(node: Node, applier: Applier, findings: Findings): Promise<never> {
  const { consensus, roster, signal } = node
  let audited: Uint8Array | undefined
  for (let tries = 0; ;) {
    const changed = (): boolean => {
      const { tenure } = applier
      if (tenure === undefined || absence(node) !== undefined) return false
      return findings.isSplit() || audited === undefined || !equals(tenure.head.fingerprint, audited)
    }
    await applier.changes.until(changed, signal)
    const head = applier.tenure?.head
    await pause(QUIET_MS, signal)
    if (head === undefined || head !== applier.tenure?.head) continue
    const { number } = roster
    const { level, differing } = await compare(node, head)
    if (number !== roster.number) continue
    if (differing >= roster.witnesses) await findings.onSuspicion()
    else if (level - differing >= consensus.status().quorum) findings.onAgreement(head.height)
    else if (++tries < TRIES) continue
    tries = 0
    audited = head.fingerprint
  }
}
