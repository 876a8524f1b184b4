import type { Job, Reply } from '../jobs.js'
import type { Setting } from '../scheme.js'

/** Runs one job at a time. */
export interface Thread {
  /** Takes the job's buffers. */
  post(job: Job): void
  /** Says that it has no job, and so must not keep the program alive. */
  rest(): void
  end(): Promise<unknown>
}

export interface Listener {
  reply(reply: Reply): void
  lost(cause: unknown): void
}

export type StartThread = (setting: Setting, listener: Listener) => Thread
