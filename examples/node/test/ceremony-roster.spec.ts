import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { expect } from 'chai'
import { writeFileSync } from 'node:fs'
import { defaultApiPort } from '../src/ceremony/plan.js'
import { listenHost } from '../src/listen.js'
import { formatLine, readRoster } from '../src/ceremony/roster.js'
import { scratchFolder } from './command.js'

const newPeerId = async () => peerIdFromPrivateKey(await generateKeyPair('Ed25519')).toString()

describe("a ceremony's list of members", () => {
  const folder = scratchFolder()
  let seats
  let lines: string[]
  before(async () => {
    const peerIds = (await Promise.all([0, 1, 2, 3].map(newPeerId))).sort()
    seats = ['192.0.2.1', 'node.example', '2001:db8::1', 'mdns'].map((host, at) => ({
      peerId: peerIds[at],
      host,
      port: 4100
    }))
    lines = seats.map(formatLine)
  })

  function read(content: string | Uint8Array) {
    writeFileSync(folder.path('members.txt'), content)
    return readRoster(folder.path('members.txt'))
  }

  it('reads the same however it was pasted and saved', async () => {
    const clean = lines.join('\n')
    const utf16 = (text: string) => Buffer.from(text, 'utf16le')
    for (const content of [
      clean,
      [...lines, lines[1]].reverse().join('\n\n'),
      `\ufeff${lines.join('\r\n')}\r\n`,
      lines.join('\r'),
      lines.map((line) => `\ufeff \t${line.replace('@', '\u00a0@ \u200b')} # a note`).join('\n'),
      clean.replace('node.example', 'Node.EXAMPLE').replace('dare1', 'Dare1'),
      utf16(`\ufeff${clean}`),
      utf16(`\ufeff${clean}`).swap16(),
      utf16(clean)
    ]) {
      expect(await read(content)).to.deep.equal(seats)
    }
  })

  it('names the file, the line and the cause of each refusal', async () => {
    const [first, second] = lines
    for (const [line, cause] of [
      [second.replace('dare1', 'dare2'), 'version 2'],
      [second.replace(/.@/, '@'), 'peer id is damaged'],
      [second.replace(':4100', ''), 'expected dare1:'],
      [second.replace(':4100', ':65536'), 'port'],
      [second.replace('node.example', '192.0.2.256'), 'host'],
      [second.replace('node.example', '0.0.0.0'), 'host'],
      [`${second} ${first}`, 'more than one member'],
      [first.replace(':4100', ':4200'), 'line 1 has the same member']
    ]) {
      const error = await read(`${first}\n\n${line}`).catch((thrown) => thrown)
      expect(error.message).to.include('members.txt, line 3: ').and.include(cause)
    }
  })

  it('takes 1 to 256 members', async () => {
    const many = await Promise.all(Array.from({ length: 257 }, async () => `dare1:${await newPeerId()}@mdns:1`))
    expect(await read(many.slice(1).join('\n'))).to.have.length(256)
    expect((await read(many.join('\n')).catch((thrown) => thrown)).message).to.include('more than 256')
    expect((await read('\n# nobody\n').catch((thrown) => thrown)).message).to.include('no members')
  })

  it('gives each member an address to listen on, and a free port for its API', () => {
    expect(seats.map((seat) => listenHost(seat.host))).to.deep.equal(['0.0.0.0', '0.0.0.0', '::', '0.0.0.0'])
    const local = { ...seats[0], host: 'localhost' }
    expect([listenHost(local.host), listenHost(local.host, true)]).to.deep.equal(['127.0.0.1', '0.0.0.0'])
    expect(seats.map((seat) => defaultApiPort(seats, seat))).to.deep.equal([4101, 4101, 4101, 4101])
    const together = [4100, 4101].map((port) => ({ ...seats[0], port }))
    expect(together.map((seat) => defaultApiPort(together, seat))).to.deep.equal([4102, 4103])
  })
})
