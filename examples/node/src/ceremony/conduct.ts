// From a list of members to a finished home.
import { existsSync } from 'node:fs'
import type { GeneratedKeys } from '@dare-consensus/crypto'
import { type Cluster, clusterIdOf } from '@dare-consensus/service'
import { FileError, UsageError } from '../errors.js'
import { checkVacant } from '../home/durable.js'
import { homePaths } from '../home/layout.js'
import { readCluster, readHome, readHomeMachine } from '../home/read.js'
import { writeHome } from '../home/write.js'
import { listenHost, tcpAddress } from '../listen.js'
import { chosenMachine, type MachineOption } from '../machine/option.js'
import { requireProvable } from '../validity.js'
import { attend } from './attend.js'
import { AbsentMemberError, CeremonyMismatchError } from './errors.js'
import { eraseIdentity, identityPath, readIdentity } from './identity.js'
import { toHex } from './messages.js'
import { apiPortFor, type ClusterOptions, draftCluster, withKeys } from './plan.js'
import { readRoster } from './roster.js'
import { MDNS_HOST } from './seat.js'
import { ceremonyId, termsOf } from './terms.js'

export interface CeremonyOptions extends ClusterOptions, MachineOption {
  home: string
  mdns?: true
  listen?: string
  apiPort?: number
  /** In seconds. */
  timeout: number
}

export interface Operator {
  /** Ends the waiting early, but never the writing of a home. */
  signal: AbortSignal
  remark: (line: string) => void
  /** The home is complete. The ceremony may go on a little, for the others' sake. */
  announce: (cluster: Cluster) => void
}

export async function conduct(list: string, options: CeremonyOptions, operator: Operator): Promise<void> {
  const { home } = options
  const { signal, remark, announce } = operator
  const clusterPath = homePaths(home).cluster
  // A member that has finished takes part again for the sake of one that has not, and must arrive at the same keys.
  const finished = existsSync(clusterPath) ? await readCluster(clusterPath) : undefined
  const seats = await readRoster(list, { remark, inUse: finished !== undefined })
  const draft = draftCluster(seats, options)
  const machine = await chosenMachine(options, options.rule)
  const terms = termsOf(draft, machine)
  const foreign = (what: string): Error => new CeremonyMismatchError(`${home} already holds a cluster with ${what}`)
  if (finished === undefined) {
    requireProvable(options)
    await checkVacant(home)
  } else {
    if (ceremonyId(termsOf(finished, machine)) !== ceremonyId(terms)) throw foreign('other members or settings')
    // The seed is the only way to get a lost share back, so a cluster file alone must not count as a home.
    const held = await readHomeMachine(await readHome(home))
    if (ceremonyId(termsOf(finished, held)) !== ceremonyId(terms))
      throw foreign(held ? 'another --machine' : 'no machine')
    if (!existsSync(identityPath(home))) {
      announce(finished)
      return
    }
  }

  const { privateKey, peerId, seed } = await readIdentity(home)
  const self = terms.members.indexOf(peerId)
  const own = seats[self]
  if (own === undefined) throw new FileError(`${list} lacks this member's own line, which starts dare1:${peerId}`)
  const mdns = options.mdns ?? own.host === MDNS_HOST
  const roaming = seats.find(({ host }) => host === MDNS_HOST)
  if (roaming && !mdns) throw new UsageError(`In ${list}, ${roaming.peerId} has no fixed address, so add --mdns`)
  const listen = [tcpAddress(options.listen ?? listenHost(own.host, mdns), own.port)]
  const reachedAt = options.listen === undefined ? draft.members[self]?.addresses : undefined
  const apiPort = apiPortFor(seats, own, options.apiPort)

  /** The identity covers every public share. A cheat can change those, and leave the group key as it was. */
  function approve(keys: GeneratedKeys): void {
    if (finished === undefined || clusterIdOf(withKeys(draft, keys)) === clusterIdOf(finished)) return
    throw foreign(
      `${toHex(keys.groupKey) === finished.groupKey ? 'other shares' : 'another key'}, so a member has changed its ` +
        'dealing. This member confirmed nothing, so no home is written in this run. Tell the other operators. ' +
        'If some have no home and it happens again, hold a new ceremony, in new homes.'
    )
  }
  async function keep(keys: GeneratedKeys, transcript: string): Promise<void> {
    remark(`All members confirmed the transcript ${transcript}.`)
    const cluster = withKeys(draft, keys)
    const share = { version: 1, member: self, secret: toHex(keys.secretShare) } as const
    if (finished === undefined) await writeHome(home, { cluster, share, privateKey, listen, apiPort, mdns, machine })
    announce(cluster)
  }

  remark(`This is member ${self} of ${seats.length}, counting from 0. All must run this command, in any order.`)
  if (seats.length < 4) remark('Fewer than 4 members tolerate no fault.')
  const timeoutMs = 1000 * options.timeout
  const meeting = { members: draft.members, listen, reachedAt, mdns, timeoutMs, signal, progress: remark }
  const leftover = `Once every member has its home, delete ${identityPath(home)}.`
  try {
    const unheard = await attend({ ...meeting, terms, self, privateKey, seed, keep, approve })
    // While any honest member lacks its home, every other keeps its seed, so the ceremony can be repeated.
    if (unheard.length === 0) {
      await eraseIdentity(home)
      return
    }
    remark(`Warning: no word that member ${unheard.join(', ')} has its home.`)
    remark(`If it has not, run the same command again on every member, which gives the same keys. ${leftover}`)
  } catch (error) {
    if (finished && error instanceof AbsentMemberError) remark(`${home} was complete already. ${leftover}`)
    throw error
  }
}
