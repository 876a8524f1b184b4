import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { onCleanup, type TestNode } from './cluster.js'

/** Runs a member that is down in a process of its own, on a level store. @param wrapper a command to run it under */
export async function forkMember({ init: { cluster, share }, path, relay }: TestNode, wrapper: string[] = []) {
  const script = fileURLToPath(new URL('member-process.js', import.meta.url))
  const config = JSON.stringify({ cluster, share, path })
  const [command, ...args] = [...wrapper, process.execPath, script, config]
  const child = spawn(command, args, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] })
  const exited = once(child, 'exit')
  const failed = exited.then(([code]) => Promise.reject(new Error(`The member exited with ${code}`)))
  const answer = async () => (await Promise.race([once(child, 'message'), failed]))[0]
  const stop = async () => {
    if (child.connected) child.disconnect()
    await exited
  }
  onCleanup(stop)
  relay.target = (await answer()).port
  return {
    stop,
    ask(request: { blockMs?: number; propose?: string }) {
      child.send(request)
      return answer()
    }
  }
}
