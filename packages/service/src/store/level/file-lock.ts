// A lock that belongs to one opening of a file, and ends with it or with its process. A POSIX lock, such as LevelDB's,
// belongs to the whole process instead, and ends when any code in it closes any descriptor of that file.
import { once } from 'node:events'
import { constants } from 'node:fs'
import { type FileHandle, open } from 'node:fs/promises'
import { createServer } from 'node:net'
import { errorCode } from '../../errors.js'

export interface FileLock {
  /** Whether it keeps out a POSIX lock too, and is kept out by one. */
  readonly excludesPosix: boolean
  release(): Promise<void>
}

/** Makes `open` take an `flock` on macOS and the BSDs. Node passes the flag on, but has no name for it. */
const O_EXLOCK = 0x20
/** Past anything that is written, since locks on a network share bar other descriptors from the bytes that they cover. */
const LOCKED_BYTE = 2 ** 20
/** The whole field, because versions of Node pad a shorter name differently. */
const SOCKET_NAME_BYTES = 107

const NO_LOCK: FileLock = { excludesPosix: false, release: () => Promise.resolve() }

/** F_OFD_SETLK. @throws where the addon has no build, as on Alpine, or the file system has no such lock */
async function lockDescription(file: FileHandle): Promise<FileLock | undefined> {
  const { tryLock, unlock } = (await import('fs-native-extensions')).default
  if (!tryLock(file.fd, LOCKED_BYTE, 1)) return undefined
  return {
    excludesPosix: true,
    async release() {
      try {
        // A child that is just being started shares the descriptor, so closing it may not be enough.
        unlock(file.fd, LOCKED_BYTE, 1)
      } finally {
        await file.close()
      }
    }
  }
}

/** A name among Linux's abstract sockets, which one network namespace shares. The open file keeps its number taken. */
async function lockName(file: FileHandle): Promise<FileLock | undefined> {
  const { dev, ino } = await file.stat({ bigint: true })
  const path = `\0${`dare-consensus/lock/${dev}/${ino}/`.padEnd(SOCKET_NAME_BYTES, '-')}`
  const server = createServer((socket) => socket.destroy()).unref()
  try {
    await once(server.listen({ path, exclusive: true }), 'listening')
  } catch (error) {
    if (errorCode(error) === 'EADDRINUSE') return undefined
    // A sandbox may forbid such sockets.
    return { excludesPosix: false, release: () => file.close() }
  }
  server.on('error', () => undefined)
  return {
    excludesPosix: false,
    async release() {
      await Promise.all([once(server.close(), 'close'), file.close()])
    }
  }
}

async function lockOnLinux(path: string): Promise<FileLock | undefined> {
  const file = await open(path, constants.O_RDWR)
  let lock: FileLock | undefined
  try {
    lock = await lockDescription(file).catch(() => lockName(file))
    return lock
  } finally {
    if (lock === undefined) await file.close()
  }
}

async function lockOnBsd(path: string): Promise<FileLock | undefined> {
  try {
    const file = await open(path, constants.O_RDWR | constants.O_NONBLOCK | O_EXLOCK)
    return { excludesPosix: true, release: () => file.close() }
  } catch (error) {
    if (errorCode(error) === 'EAGAIN') return undefined
    if (errorCode(error) === 'ENOTSUP') return NO_LOCK
    throw error
  }
}

/** Locks a file that exists. Undefined if another has it. */
export function lockFile(path: string): Promise<FileLock | undefined> {
  const { platform } = process
  if (platform === 'linux' || platform === 'android') return lockOnLinux(path)
  if (platform === 'darwin' || platform.endsWith('bsd')) return lockOnBsd(path)
  // On Windows, LevelDB's own lock is an exclusive opening, which nothing else can end.
  return Promise.resolve(NO_LOCK)
}
