// What becomes of a command's output never changes its work, and where output is lost, the exit code says so.
import { closeSync, fstatSync, writeFileSync } from 'node:fs'
import { isatty } from 'node:tty'
import { errorCode, toError } from './errors.js'
import { reasonOf } from './files.js'
import { remark } from './output.js'

const closing = new AbortController()

/** Aborts when standard output takes no more. Only a command whose whole work is to print should end on it. */
export const outputClosed: AbortSignal = closing.signal

/** Node writes to a file once, and overlooks that a disk which fills up took only a part. */
function writeWhole(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
  try {
    writeFileSync(process.stdout.fd, chunk)
  } catch (error) {
    return done(toError(error))
  }
  done()
}

function onOutputError(error: Error): void {
  if (outputClosed.aborted) return
  closing.abort()
  // A reader such as `head` may leave early, and has all that it wanted.
  if (['EPIPE', 'ECONNRESET', 'EOF'].includes(String(errorCode(error)))) return
  remark(`dare: cannot write the output: ${reasonOf(error)}`)
  // At the exit, since a failure of the work itself says more.
  process.once('exit', (code) => {
    if (code === 0) process.exitCode = 1
  })
}

export const isOnTerminal = (): boolean => process.stdout.isTTY || process.stderr.isTTY

/** Node's own report of a warning takes several lines, and would break a log in JSON. */
export function onWarning(report: (message: string) => void): void {
  process.removeAllListeners('warning')
  if (process.env.NODE_NO_WARNINGS !== '1') process.on('warning', ({ message }) => report(message))
}

/** Node aborts at its exit if it cannot restore a terminal that has closed, and the exit code would be lost. */
function forgetClosedTerminal(): void {
  const terminals = [0, 1, 2].filter((fd) => isatty(fd))
  process.once('exit', () => {
    for (const fd of terminals) if (!isatty(fd)) closeSync(fd)
  })
}

export function guardStreams(): void {
  forgetClosedTerminal()
  // Without bigint, Node keeps the result where its module loader looks, which then stops following symlinks.
  if (fstatSync(process.stdout.fd, { bigint: true }).isFile()) process.stdout._write = writeWhole
  process.stdout.on('error', onOutputError)
  process.stderr.on('error', () => undefined)
  onWarning((message) => remark(`dare: warning: ${message}`))
  // Node undoes at its start what `nohup` does to the signal. What remains of `nohup` is output away from the terminal.
  if (!isOnTerminal()) process.on('SIGHUP', () => undefined)
}

/** A terminal that is paused, or whose SSH link hangs, would otherwise stop the whole process at its next line. */
export function neverWaitForTerminal(): void {
  for (const stream of [process.stdout, process.stderr]) {
    const { _handle: handle } = stream as { _handle?: { setBlocking?: (blocking: boolean) => void } }
    if (stream.isTTY && process.platform !== 'win32') handle?.setBlocking?.(false)
  }
}

/** Lines that nobody reads would keep the process from ending. */
export function exitDespiteUnreadOutput(graceMs: number): void {
  setTimeout(() => {
    if (process.stdout.writableLength + process.stderr.writableLength > 0) process.exit()
  }, graceMs).unref()
}
