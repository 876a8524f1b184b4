// What any process can report about itself.
import { openSync, readSync } from 'node:fs'

export interface Usage {
  /** Of all threads, in the program and in the kernel. */
  cpuMs: number
  residentBytes: number
  peakResidentBytes: number
}

let stopWatching: (() => number) | undefined

export const probes = {
  usage(): Usage {
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage()
    return {
      cpuMs: (userCPUTime + systemCPUTime) / 1000,
      residentBytes: process.memoryUsage.rss(),
      peakResidentBytes: maxRSS * 1024
    }
  },

  /** Times each turn of the event loop by the main thread's CPU clock. A turn holds one task or many. */
  watchLoop(): void {
    const file = openSync('/proc/thread-self/schedstat', 'r')
    const text = Buffer.alloc(64)
    const threadMs = (): number => parseInt(text.toString('latin1', 0, readSync(file, text, 0, text.length, 0))) / 1e6
    let lastMs = threadMs()
    let longestMs = 0
    const timer = setInterval(() => {
      const nowMs = threadMs()
      longestMs = Math.max(longestMs, nowMs - lastMs)
      lastMs = nowMs
    }, 1)
    stopWatching = () => {
      clearInterval(timer)
      return longestMs
    }
  },

  longestTurnMs(): number {
    if (stopWatching === undefined) throw new Error('Call watchLoop first')
    return stopWatching()
  }
}
