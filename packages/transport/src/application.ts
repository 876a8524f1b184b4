import type { LinksInit } from './api.js'
import type { HostLogger } from './host/host.js'

type Progress = Parameters<NonNullable<LinksInit['onProgress']>>[1]

/** The caller's callbacks for one peer. Whatever they throw or reject with is logged, and stops here. */
export class Application {
  constructor(
    private readonly init: LinksInit,
    private readonly peer: number,
    private readonly log: HostLogger
  ) {}

  onMessage(message: Uint8Array, onSettled: () => void): void {
    this.call('onMessage', () => this.init.onMessage(this.peer, message), onSettled)
  }

  onReady(): void {
    this.call('onReady', () => this.init.onReady?.(this.peer))
  }

  onDown(reason: Error): void {
    this.call('onDown', () => this.init.onDown?.(this.peer, reason))
  }

  onProgress(progress: Progress): void {
    this.call('onProgress', () => this.init.onProgress?.(this.peer, progress))
  }

  allocate(bytes: number): Uint8Array {
    try {
      const buffer = this.init.allocate?.(bytes) ?? new Uint8Array(bytes)
      if (buffer.length === bytes) return buffer
      this.log.error('allocate returned %d bytes instead of %d', buffer.length, bytes)
    } catch (error) {
      this.log.error('allocate failed for member %d: %e', this.peer, error)
    }
    return new Uint8Array(bytes)
  }

  private call(name: string, callback: () => unknown, onSettled?: () => void): void {
    const onFailure = (error: unknown): void => {
      this.log.error('%s failed for member %d: %e', name, this.peer, error)
      onSettled?.()
    }
    try {
      const result = callback()
      if (result === undefined) onSettled?.()
      else Promise.resolve(result).then(onSettled, onFailure)
    } catch (error) {
      onFailure(error)
    }
  }
}
