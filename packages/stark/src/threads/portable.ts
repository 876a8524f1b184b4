// Threads in a browser. The module and the worker's code are strings in one lazy import, since not every bundler
// follows a file's URL.
import { buffersIn, type Job, type Reply, type Start } from '../jobs.js'
import { performer } from '../performer.js'
import { warn } from '../warnings.js'
import type { Listener, StartThread } from './thread.js'

/** A browser has these globals, but their types come only with the whole DOM. */
declare const WebAssembly: { compile(bytes: Uint8Array): Promise<object> }
declare class Worker {
  constructor(url: string)
  onmessage: (event: { data: Reply }) => void
  onerror: (event: { message?: string; preventDefault(): void }) => void
  onmessageerror: () => void
  postMessage(message: unknown, transfer?: ArrayBuffer[]): void
  terminate(): void
}

interface Runner {
  post(job: Job): void
  end(): void
}

async function load(): Promise<{ module: object; url: string }> {
  const { moduleBase64, workerSource } = await import('../generated/embedded.js')
  const text = atob(moduleBase64)
  const bytes = new Uint8Array(text.length)
  for (let at = 0; at < bytes.length; at++) bytes[at] = text.charCodeAt(at)
  const module = await WebAssembly.compile(bytes)
  return { module, url: URL.createObjectURL(new Blob([workerSource], { type: 'text/javascript' })) }
}

let loading: ReturnType<typeof load> | undefined

/** Resolves once the worker runs. A page's policy may forbid it, which shows only as an event. */
function inWorker(url: string, start: Start, listener: Listener): Promise<Runner> {
  return new Promise((resolve, reject) => {
    const worker = new Worker(url)
    let fail = (cause: Error): void => {
      worker.terminate()
      reject(cause)
    }
    worker.onerror = (event) => {
      event.preventDefault()
      fail(new Error(event.message ?? 'the page does not allow a worker from a blob: URL'))
    }
    worker.onmessageerror = () => fail(new Error('its message could not be read'))
    worker.onmessage = () => {
      fail = (cause) => listener.lost(cause)
      worker.onmessage = ({ data }) => listener.reply(data)
      resolve({ post: (job) => worker.postMessage(job, buffersIn(job)), end: () => worker.terminate() })
    }
    worker.postMessage(start)
  })
}

/** Each job has a task of its own. A proof is one call into WebAssembly, and cannot be cut finer. */
function onThisThread(start: Start, listener: Listener): Runner {
  const perform = performer(start)
  let timer: ReturnType<typeof setTimeout> | undefined
  const run = (job: Job): void => {
    try {
      listener.reply(perform(job))
    } catch (error) {
      listener.lost(error)
    }
  }
  return { post: (job) => (timer = setTimeout(run, 0, job)), end: () => clearTimeout(timer) }
}

async function startRunner(setting: Start['setting'], listener: Listener): Promise<Runner> {
  const { module, url } = await (loading ??= load()).catch((error: unknown) => {
    loading = undefined
    throw error
  })
  try {
    return await inWorker(url, { setting, module }, listener)
  } catch (error) {
    warn('DARE_NO_THREAD', `Proving on this thread, since a worker cannot start: ${String(error)}`)
    return onThisThread({ setting, module }, listener)
  }
}

export function threads(): StartThread {
  return (setting, listener) => {
    const runner = startRunner(setting, listener)
    return {
      post(job) {
        runner.then((started) => started.post(job)).catch((error: unknown) => listener.lost(error))
      },
      rest: () => undefined,
      end: () => runner.then((started) => started.end()).catch(() => undefined)
    }
  }
}
