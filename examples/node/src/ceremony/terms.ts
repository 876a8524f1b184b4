// What all members must agree on before any of them deals. Addresses are left out, as in a cluster's identity.
import { sha256 } from '@dare-consensus/crypto'
import type { Cluster } from '@dare-consensus/service'
import { type Terms, toHex } from './messages.js'

const FLAGS = new Map([
  ['mode', '--mode'],
  ['rule', '--rule'],
  ['maxValueBytes', '--max-value'],
  ['deltaMs', '--delta']
])

export function termsOf({ members, epoch, mode, rule, settings }: Cluster): Terms {
  const all = { epoch, mode, rule: rule?.name, ruleId: rule?.id, ...settings }
  return {
    members: members.map(({ peerId }) => peerId),
    settings: Object.entries(all).map(([name, value]) => [name, String(value ?? 'none')])
  }
}

export function ceremonyId({ members, settings }: Terms): string {
  return toHex(sha256(Buffer.from(JSON.stringify(['DARE ceremony v1', members, settings]))))
}

function absentFrom(list: readonly string[], members: readonly string[]): string {
  const absent = members.filter((peerId) => !list.includes(peerId))
  return absent.slice(0, 4).join(', ') + (absent.length > 4 ? ` and ${absent.length - 4} more` : '')
}

/** How another member's terms differ from ours, in the operator's words. */
export function differences(ours: Terms, theirs: Terms): string {
  const [lacks, adds] = [absentFrom(theirs.members, ours.members), absentFrom(ours.members, theirs.members)]
  const found = [lacks && `its list lacks ${lacks}`, adds && `its list also has ${adds}`].filter(Boolean)
  const their = new Map(theirs.settings)
  for (const [name, value] of ours.settings) {
    const flag = FLAGS.get(name)
    if (flag === undefined || their.get(name) === value) continue
    found.push(`it has ${flag} ${their.get(name) ?? 'unset'}, and this member ${value}`)
  }
  return found.join('; ') || 'it runs another version of dare, whose defaults or rules differ'
}
