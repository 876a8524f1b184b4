// Some exports of peer.ts, which runs in a worker.
const worker = new Worker('worker.js', { type: 'module' })

const forward =
  (name: string) =>
  (...args: unknown[]) =>
    new Promise((resolve, reject) => {
      const { port1, port2 } = new MessageChannel()
      port1.onmessage = ({ data }) => ('error' in data ? reject(new Error(data.error)) : resolve(data.result))
      worker.postMessage([name, args], [port2])
    })

export const [start, execute, query, seen] = ['start', 'execute', 'query', 'seen'].map(forward)
