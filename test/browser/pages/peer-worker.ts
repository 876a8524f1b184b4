import * as peer from './peer.js'

onmessage = async ({ data: [name, args], ports: [port] }) => {
  try {
    port.postMessage({ result: await peer[name](...args) })
  } catch (error) {
    port.postMessage({ error: String(error) })
  }
}
