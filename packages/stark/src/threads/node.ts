import { Worker } from 'node:worker_threads'
import { engineFiles } from '../files.js'
import { buffersIn, type Reply, type Start } from '../jobs.js'
import type { StartThread } from './thread.js'

/** @throws EngineError if a file is missing */
export function threads(): StartThread {
  const files = engineFiles()
  return (setting, listener) => {
    const workerData: Start = { setting, module: files.module }
    // The host's flags, such as loaders and --input-type, are not meant for this file.
    const worker = new Worker(files.worker, { workerData, execArgv: [] })
      .on('error', (error) => listener.lost(error))
      .on('messageerror', (error) => listener.lost(error))
      .on('exit', (code) => listener.lost(`exit code ${code}`))
      .on('message', (reply: Reply) => listener.reply(reply))
    return {
      post(job) {
        worker.ref()
        worker.postMessage(job, buffersIn(job))
      },
      rest: () => worker.unref(),
      end() {
        worker.ref()
        return worker.terminate()
      }
    }
  }
}
