// What all members must agree on before any of them deals. Addresses are left out, as in a cluster's identity.
import { sha256 } from '@dare-consensus/crypto'
import type { Cluster } from '@dare-consensus/service'
import { digestOf, type MachineModule } from '../machine/module.js'
import { type Terms, toHex } from './messages.js'

const FLAGS = new Map([
  ['mode', '--mode'],
  ['rule', '--rule'],
  ['maxValueBytes', '--max-value'],
  ['deltaMs', '--delta']
])

export function termsOf({ members, epoch, mode, rule, settings }: Cluster, machine?: MachineModule): Terms {
  const all = {
    epoch,
    mode,
    rule: rule?.name,
    ruleId: rule?.id,
    ...settings,
    ...(machine && { machine: digestOf(machine) })
  }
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
  const [ourMachine, theirMachine] = [new Map(ours.settings).get('machine'), their.get('machine')]
  if (ourMachine === undefined && theirMachine !== undefined) found.push('it has --machine, and this member has not')
  else if (ourMachine !== theirMachine)
    found.push(`it has ${theirMachine === undefined ? 'no' : 'another file as'} --machine`)
  return found.join('; ') || 'it runs another version of dare, whose defaults or rules differ'
}
