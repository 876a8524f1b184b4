// Runs the four homes in a folder, on whatever ports are free. Addresses are no part of a cluster's identity.
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join } from 'node:path'
import { BIN, dare } from '../../examples/node/test/command.js'

export const homesIn = (folder: string) => [0, 1, 2, 3].map((member) => join(folder, `node-${member}`))

/** Runs a command that must succeed, and returns its JSON. */
export async function results(args: string[], input = '') {
  const { code, stderr, json } = await dare([...args, '--json'], { input })
  if (code !== 0) throw new Error(`dare ${args.join(' ')} failed: ${stderr}`)
  return json()
}

function editJson(path: string, edit: (json) => void) {
  const json = JSON.parse(readFileSync(path, 'utf8'))
  edit(json)
  writeFileSync(path, `${JSON.stringify(json, null, 2)}\n`)
}

export async function runHomes(folder: string) {
  const servers = Array.from({ length: 8 }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => (server.address() as AddressInfo).port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  const address = (member: number) => `/ip4/127.0.0.1/tcp/${ports[member]}`

  const children = homesIn(folder).map((home, member) => {
    editJson(join(home, 'cluster.json'), ({ members }) =>
      members.forEach((each, index) => (each.addresses = [address(index)]))
    )
    editJson(join(home, 'config.json'), (config) => {
      config.listen = [address(member)]
      config.api.port = ports[4 + member]
    })
    return spawn(process.execPath, [BIN, 'run', '--home', home, '--log-level', 'error'], {
      stdio: ['ignore', 'pipe', 'inherit']
    })
  })
  const exits = children.map((child) => once(child, 'exit'))
  await Promise.all(
    children.map((child: ChildProcess, member) => Promise.race([once(child.stdout!, 'data'), exits[member]]))
  )
  return async (...members: number[]) => {
    for (const member of members) children[member].kill('SIGKILL')
    await Promise.all(members.map((member) => exits[member]))
  }
}
