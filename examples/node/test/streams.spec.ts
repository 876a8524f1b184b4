// What becomes of a command's output, and of its terminal.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, existsSync, openSync, readFileSync, writeFileSync } from 'node:fs'
import { text } from 'node:stream/consumers'
import { expect } from 'chai'
import { createLog } from '../src/run/logger.js'
import { BIN, scratchFolder } from './command.js'
import { initMembers, type Member, until } from './members.js'

type Fate = 'read' | 'closed' | 'full'

/** A stream that is `closed` has lost its reader, and one that is `full` is a disk with no room. */
function launch(args: string[], out: Fate, err: Fate = 'read') {
  const [stdout, stderr] = [out, err].map((fate) => (fate === 'full' ? openSync('/dev/full', 'w') : 'pipe'))
  const child = spawn(process.execPath, [BIN, ...args], { stdio: ['ignore', stdout, stderr] })
  for (const each of [stdout, stderr]) if (each !== 'pipe') closeSync(each)
  if (out === 'closed') child.stdout!.destroy()
  else child.stdout?.resume()
  if (err === 'closed') child.stderr!.destroy()
  const said = err === 'read' ? text(child.stderr!) : ''
  return { child, ended: once(child, 'close').then(async ([code]) => ({ code, said: await said })) }
}

function needsFullDevice(test: Mocha.Context) {
  if (existsSync('/dev/full')) return
  console.log('    Skipping: this system has no /dev/full')
  test.skip()
}

describe("a command's output", () => {
  const { path } = scratchFolder()
  let member: Member
  let files: string[]
  const height = async () => (await member.status()).height
  const atHome = (args: string[], out: Fate, err?: Fate) => launch([...args, '--home', member.home], out, err)

  before(async () => {
    ;[member] = await initMembers(path('cluster'), 1)
    await member.start()
    files = Array.from({ length: 70 }, (_, index) => path(`file-${index}`))
    for (const file of files) writeFileSync(file, file.padEnd(4096))
  })
  after(() => member.stop('SIGKILL'))

  it('may lose its reader, and every file is still proposed', async () => {
    expect(await atHome(['propose', ...files], 'closed').ended).to.include({ code: 0 })
    expect(await height()).to.equal(70)
  })

  it('may lose the reader of its errors too, and the exit code is that of the work', async () => {
    const { code } = await atHome(['propose', path('absent'), files[0]], 'closed', 'closed').ended
    expect({ code, height: await height() }).to.eql({ code: 1, height: 71 })
    expect(await launch(['get', '0'], 'closed', 'closed').ended).to.include({ code: 2 })
  })

  it('may meet a full disk: the work is done, and the exit code says what was lost', async function () {
    needsFullDevice(this)
    const before = await height()
    const { code, said } = await atHome(['propose', ...files], 'full').ended
    expect(said.match(/cannot write the output: the disk is full/g)).to.have.length(1)
    expect({ code, decided: (await height()) - before }).to.eql({ code: 1, decided: 70 })
    expect(await atHome(['log', '--follow'], 'full', 'full').ended).to.include({ code: 1 })
  })

  it('is never cut short in silence by a disk that fills up', () => {
    const script = 'ulimit -f 1; exec "$0" "$1" get 1 --home "$2" > "$3"'
    const { status, stderr } = spawnSync('sh', ['-c', script, process.execPath, BIN, member.home, path('cut')])
    expect(String(stderr)).to.include('cannot write the output')
    expect(status).to.equal(1)
  })

  it('ends a listing quietly when its reader leaves', async () => {
    expect(await atHome(['log', '--follow'], 'closed').ended).to.eql({ code: 0, said: '' })
  })

  it('ends a sweep when its reader leaves, and does not call that a pass', async () => {
    const { code, said } = await launch(['sim', '--size', '64', '--runs', '1000'], 'closed').ended
    expect(said).to.match(/only \d+ of 1000 runs were checked/)
    expect(code).to.equal(141)
  })

  it('does not end a member, and nor does the hang-up that follows nohup', async () => {
    await member.stop()
    const { child, ended } = atHome(['run', '--log-level', 'debug'], 'closed', 'closed')
    member.job = { child, code: ended.then(({ code }) => code) } as Member['job']
    const isUp = () =>
      member.status().then(
        ({ running }) => running,
        () => false
      )
    await until('the start', async () => child.exitCode !== null || (await isUp()))
    child.kill('SIGHUP')
    await member.propose('after the hang-up')
    expect(await member.stop()).to.equal(0)
  })

  it('does not hold a member up when its terminal is paused, and stops it cleanly when that closes', async function () {
    if (!String(spawnSync('script', ['--version']).stdout).includes('util-linux')) {
      console.log("    Skipping: util-linux's script, which makes the terminal, is not on the path")
      this.skip()
    }
    const run = '"$NODE" "$BIN" run --home "$MEMBER" --log-level debug'
    const command = `trap '' HUP; ${run} & echo $! > pid; wait $!; echo $? > code`
    const env = { ...process.env, SHELL: '/bin/sh', NODE: process.execPath, BIN, MEMBER: member.home }
    const terminal = spawn('script', ['-qc', command, '/dev/null'], { cwd: path(), env })
    const written = (name: string) => (existsSync(path(name)) ? readFileSync(path(name), 'utf8') : '')
    let shown = ''
    terminal.stdout.on('data', (chunk) => (shown += chunk))
    try {
      await until('the start', () => shown.includes('Dashboard'))
      terminal.stdin.write('\x13') // Ctrl-S
      for (const value of ['a', 'b', 'c']) {
        expect((await member.post(value, { signal: AbortSignal.timeout(30_000) })).status).to.equal(201)
      }
    } finally {
      if (terminal.kill('SIGKILL')) await once(terminal, 'exit')
      process.kill(Number(await until('its id', () => written('pid'))), 'SIGHUP')
    }
    expect(await until('its end', () => written('code'))).to.equal('0\n')
  })

  it('keeps a bounded backlog for a reader of logs that has stopped, and says what it dropped', () => {
    const real = Object.getOwnPropertyDescriptor(process, 'stderr')!
    // A stand-in for a pipe that nobody reads.
    const pipe = {
      writableLength: 0,
      last: [] as string[],
      write: (line: string) => {
        pipe.writableLength += line.length
        pipe.last = [...pipe.last.slice(-1), line]
      }
    }
    Object.defineProperty(process, 'stderr', { value: pipe, configurable: true })
    let backlog: number
    try {
      const log = createLog('info', false)
      for (let line = 0; line < 300; line++) log('info', 'x'.repeat(2 ** 14))
      backlog = pipe.writableLength
      pipe.writableLength = 0
      log('info', 'read again')
    } finally {
      Object.defineProperty(process, 'stderr', real)
    }
    expect(backlog).to.be.below(1.1 * 2 ** 20)
    expect(pipe.last.join('')).to.match(/dropped lines .* lines=236\n.* read again/)
  })
})
