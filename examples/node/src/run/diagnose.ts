// Says in one sentence how a node is doing, and why.
import type { Status } from '@dare-consensus/service'
import type { State } from '../api/shapes.js'

/** A sentence about 85 absent members would help nobody. The list of links has them all. */
const MAX_NAMED = 4

/** A dial address ends in the peer id, which only makes it harder to read. */
export const withoutPeerIds = (text: string): string => text.replace(/\/p2p\/\w+/g, '')

function absence({ member, addresses, lastError, runsTwice }: Status['links'][number]): string {
  if (runsTwice !== undefined) return `the key of member ${member} runs twice, so stop one copy`
  if (lastError?.name === 'ClusterMismatchError') return `member ${member} has a different cluster file`
  if (lastError?.name === 'VersionMismatchError') return lastError.message.replace('Member', 'member')
  if (addresses.length === 0) return `member ${member} has no address, and mDNS has not found it`
  return `member ${member} is unreachable at ${withoutPeerIds(addresses.slice(0, 3).join(', '))}`
}

export function diagnose(status: Status): { state: State; summary: string } {
  const { connected, quorum, members, height, latestHeight, problem, recovering } = status
  const twins = status.links.filter((link) => link.runsTwice !== undefined)
  const absent = [...twins, ...status.links.filter((link) => !link.connected && !twins.includes(link))].map(absence)
  if (absent.length > MAX_NAMED) absent.splice(MAX_NAMED, Infinity, `and ${absent.length - MAX_NAMED} more`)
  const say = (state: State, lead: string): ReturnType<typeof diagnose> => ({
    state,
    summary: [lead, ...absent].join('; ')
  })

  if (problem?.name === 'InvalidShareError') {
    const remedy = 'Restore its keys folder, or run this on the other members: dare members change --renew --home HOME'
    return {
      state: 'failing',
      summary: `This member has no share in committee ${status.committee}, so it cannot vote. ${remedy}`
    }
  }
  // A lack of a quorum has a state of its own.
  if (problem !== undefined && problem.name !== 'NoQuorumError')
    return { state: 'failing', summary: `${problem.name}: ${problem.message}` }
  if (!status.running) return { state: 'failing', summary: 'The node is stopping' }
  if (connected < quorum) {
    return say('stalled', `${connected} of the ${quorum} members needed ${connected === 1 ? 'is' : 'are'} connected`)
  }
  if (recovering !== undefined) {
    const { untilHeight } = recovering
    const until = untilHeight === undefined ? 'the others tell it their heights' : `height ${untilHeight} is decided`
    return say('recovering', `This member does not vote until ${until}`)
  }
  // A member is often a height or two behind for a moment, as a matter of course.
  if (latestHeight > height + 8) return say('catching-up', `This member is at height ${height} of ${latestHeight}`)
  if (connected < members) return say('degraded', `${connected} of ${members} members are connected, enough to decide`)
  if (twins.length > 0) return say('degraded', `All ${members} members are connected`)
  return say('healthy', members === 1 ? 'The only member is up' : `All ${members} members are connected`)
}
