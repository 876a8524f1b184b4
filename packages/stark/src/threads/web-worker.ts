// The entry point of a browser's worker. scripts/embed.js turns it into a string, which any bundle can carry.
import { buffersIn, type Job, type Start } from '../jobs.js'
import { performer } from '../performer.js'

declare const self: {
  onmessage: (event: { data: never }) => void
  postMessage(message: unknown, transfer?: ArrayBuffer[]): void
}

self.onmessage = ({ data: start }: { data: Start }) => {
  const perform = performer(start)
  self.onmessage = ({ data: job }: { data: Job }) => {
    const reply = perform(job)
    self.postMessage(reply, buffersIn(reply))
  }
  self.postMessage('ready')
}
