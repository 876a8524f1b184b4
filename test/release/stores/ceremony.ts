// Four members make their homes with no dealer, through the command of some checkout.
import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { freePorts } from '../ports.js'

export const HOMES = ['a', 'b', 'c', 'd']

async function ceremony(checkout: string, folder: string, args: string[]) {
  const command = [join(checkout, 'examples/node/bin/dare.js'), 'ceremony', ...args, '--json']
  return JSON.parse((await promisify(execFile)(process.execPath, command, { cwd: folder })).stdout)
}

/** @returns each member's peer id */
export async function makeIdentities(checkout: string, folder: string) {
  const make = (home: string) => ceremony(checkout, folder, ['identity', '--home', home, '--host', '127.0.0.1'])
  return (await Promise.all(HOMES.map(make))).map(({ peerId }) => peerId as string)
}

/** @returns the group key that each member printed */
export async function runCeremony(checkout: string, folder: string, peerIds: string[]) {
  const firstPort = await freePorts(peerIds.length)
  const lines = peerIds.map((peerId, index) => `dare1:${peerId}@127.0.0.1:${firstPort + index}\n`)
  writeFileSync(join(folder, 'members.txt'), lines.join(''))
  const run = (home: string) => ceremony(checkout, folder, ['run', 'members.txt', '--home', home, '--timeout', '240'])
  return (await Promise.all(HOMES.map(run))).map(({ groupKey }) => groupKey as string)
}
