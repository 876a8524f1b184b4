import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { expect } from 'chai'
import { writeFileSync } from 'node:fs'
import { apiPortFor, defaultApiPort } from '../src/ceremony/plan.js'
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

  function read(content: string | Uint8Array, options?) {
    writeFileSync(folder.path('members.txt'), content)
    return readRoster(folder.path('members.txt'), options)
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

  it('reads the lines out of lists, tables, mail and JSON', async () => {
    for (const dress of [
      (line, at) => `${at + 1}. ${line}`,
      (line) => `- \`${line}\``,
      (line) => `> > ${line}.`,
      (line) => `\u201c${line}\u201d,`,
      (line, at) => `Zoë ${at} <zoe@example.org>: ${line} (rack 12)`,
      (line, at) => `| node-${at} | ${line} | 10:32 |`,
      (line, at) => `${line},${at}`,
      (line) => `${line} // a note`,
      (line) => line.replaceAll(':', '\uff1a'),
      (line) => line.replace('[', '').replace(']', ''),
      (line) => JSON.stringify({ line, peerId: /12D\w+/.exec(line)[0] })
    ]) {
      expect(await read(lines.map(dress).join('\n')), String(dress)).to.deep.equal(seats)
    }
  })

  it('leaves out a member that is commented out, and says which other lines it skips', async () => {
    const said = []
    const out = ['#', '//', ';', '-- ', 'REM ', '~~'].map((mark) => mark + lines[3])
    const content = ['Our cluster', '=====', ...out, 'From: zoe@example.org, 10:32', ...lines.slice(0, 3)].join('\n')
    expect(await read(content, { remark: (line) => said.push(line) })).to.deep.equal(seats.slice(0, 3))
    expect(said.join()).to.match(/names no member on line 1, 9\.$/)
  })

  it('refuses two members at one address, however it is spelt, unless their cluster exists', async () => {
    const pair = (hosts) => hosts.map((host, at) => formatLine({ ...seats[at], host })).join('\n')
    for (const hosts of [
      ['192.0.2.1', '192.0.2.1'],
      ['localhost', '127.0.0.1'],
      ['Node.example.', 'node.example'],
      ['2001:db8::1', '2001:0DB8:0:0:0:0:0:1']
    ]) {
      const error = await read(pair(hosts)).catch((thrown) => thrown)
      expect(error.message).to.match(/line 2: line 1 has another member at .*:4100.*--port/)
      const said = []
      expect(await read(pair(hosts), { inUse: true, remark: (line) => said.push(line) })).to.have.length(2)
      expect(said.join()).to.match(/^Warning: .*line 1 has another member/)
    }
    expect(await read(pair(['mdns', 'mdns']))).to.have.length(2)
  })

  it('names the file, the line and the cause of each refusal', async () => {
    const [first, second] = lines
    for (const [line, cause] of [
      [second.replace('dare1', 'dare2'), 'version 2'],
      [second.replace(/.@/, '@'), 'peer id is damaged'],
      [second.replace(':4100', ''), 'expected dare1:'],
      ...['node.example', 'node.example:', '[2001:db8::1]', '2001:db8::1', '2001:db8::1:5', '2001:db8::4100'].map(
        (host) => [second.replace('node.example:4100', host), 'no port']
      ),
      ...['4100 2', '41 00', '4,100'].map((port) => [second.replace(':4100', `:${port}`), 'digits follow the port']),
      [second.slice(0, 40), 'expected dare1:'],
      [second.slice(40), 'expected dare1:'],
      ['x'.repeat(5000), 'too long'],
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

  it('refuses a port that was wrapped onto the next line', async () => {
    const error = await read(lines[0].replace(':4100', ':41\n00')).catch((thrown) => thrown)
    expect(error.message).to.include('line 2: this may be the end of the port above')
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
    expect(() => apiPortFor(together, together[0], 4101)).to.throw('--api-port is 4101, the port on which 12D3')
  })

  it('keeps API ports apart on a machine that has several names', () => {
    const apiPorts = (...addresses) => {
      const all = addresses.map(([host, port], at) => ({ ...seats[at], host, port }))
      return all.map((seat) => defaultApiPort(all, seat))
    }
    expect(apiPorts(['localhost', 4100], ['127.0.0.1', 4101])).to.deep.equal([4102, 4103])
    expect(apiPorts(['127.0.0.1', 4100], ['127.0.0.2', 4100])).to.deep.equal([4101, 4102])
    expect(apiPorts(['localhost', 4100], ['127.0.0.1', 4200])).to.deep.equal([4101, 4201])
  })
})
