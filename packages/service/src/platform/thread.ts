/** A worker, whose code finds its end of the line in the variable `port`. */
export interface Thread {
  /** One message at a time. It rejects if the thread fails, or cannot start. */
  ask(message: unknown): Promise<unknown>
  end(): Promise<unknown>
}
