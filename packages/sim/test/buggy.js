// A worker that plays one rule's scene on a core with that rule's bug, and says how the scene failed, if it did.
import { register } from 'node:module'
import { parentPort, workerData } from 'node:worker_threads'

register('./planter.js', import.meta.url, { data: workerData.bug })
const { RULES } = await import(workerData.rules)
try {
  RULES[workerData.name].scene()
  parentPort.postMessage({ name: 'not at all' })
} catch ({ name, check }) {
  parentPort.postMessage({ name, check })
}
