// Changes of members on real processes, and the search for what they should have erased.
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { dare } from './command.js'
import { freePorts, Member, readJsonFile, until } from './members.js'

export async function initNewcomer(home: string, cluster: string, ...args: string[]) {
  const port = await freePorts(2)
  const place = ['--address', `/ip4/127.0.0.1/tcp/${port}`, '--api-port', `${port + 1}`]
  const result = await dare(['join', '--cluster', cluster, '--out', home, ...place, '--json', ...args])
  expect(result.code, result.stderr).to.equal(0)
  const [{ api, peerId, address }] = result.json()
  return Object.assign(new Member(home, api), { peerId, address })
}

export const adding = (newcomers: { address: string }[]) => newcomers.flatMap(({ address }) => ['--add', address])
export const removing = (peerIds: string[]) => peerIds.flatMap((peerId) => ['--remove', peerId])
export const peerIdOf = async (member: Member): Promise<string> => (await member.status()).peerId
export const reportOf = async (member: Member) => (await fetch(`${member.url}/v1/members`)).json()

/** Every other operator gives the flags in reverse. Pass just a quorum, since a later one could find the change done. */
export function approve(operators: Member[], pairs: string[], ...more: string[]) {
  const reversed = pairs.flatMap((_, at) => (at % 2 === 0 ? [pairs.slice(at, at + 2)] : [])).reverse()
  return Promise.all(
    operators.map(async (member, at) => {
      const result = await member.dare([
        'members',
        'change',
        ...(at % 2 === 0 ? pairs : reversed.flat()),
        '--json',
        ...more
      ])
      expect(result.code, result.stderr).to.equal(0)
      return result.json()[0]
    })
  )
}

export const seated = (members: Member[], committee: number) =>
  Promise.all(
    members.map((member) =>
      until(`committee ${committee} in ${member.home}`, async () => {
        const status = await member.status()
        return status.committee === committee && status.role === 'member'
      })
    )
  )

export const retired = (member: Member) => until('safeToStop', async () => (await member.status()).safeToStop)

/** A running node removes files at any moment. */
function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch (error) {
    if (error.code !== 'ENOENT') throw error
  }
}

export const keyNames = (member: Member) => unlessGone(() => readdirSync(member.file('keys')).sort()) ?? []

/** Waits until a member holds the share of this committee, and no other secret. */
export const holdsOnly = (member: Member, committee: number) =>
  until(
    'the erasure',
    () =>
      keyNames(member).join() === `owner.json,share-${committee}.json` &&
      !readFileSync(member.file('key.json'), 'utf8').includes('secret')
  )

/** The shares and pieces that these homes hold now, in hex, each with its place. */
export function secretsIn(members: Member[]): [secret: string, place: string][] {
  return members.flatMap((member) => {
    const files = [
      'key.json',
      ...keyNames(member)
        .filter((name) => /^(share|piece).*json$/.test(name))
        .map((name) => `keys/${name}`)
    ]
    return files.flatMap((name): [string, string][] => {
      const json = unlessGone(() => readJsonFile(member.file(name)))
      const secret = json?.secret ?? json?.share?.secret
      return secret === undefined ? [] : [[secret.slice(0, 64), member.file(name)]]
    })
  })
}

/** Searches every file under a folder whose nodes have stopped: for the bytes in either order, and for their hex. */
export function findSecrets(folder: string, secrets: [secret: string, place: string][]): string[] {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name))
  return files
    .filter((file) => statSync(file).isFile())
    .flatMap((file) => {
      const content = readFileSync(file)
      const forms = (hex: string) => [
        hex,
        hex.toUpperCase(),
        Buffer.from(hex, 'hex'),
        Buffer.from(hex, 'hex').reverse()
      ]
      return secrets
        .filter(([hex]) => forms(hex).some((form) => content.includes(form)))
        .map(([, place]) => `${file} has the secret of ${place}`)
    })
}
