import { type Scenario, steadyLoad } from './scenario.js'

/** No faults, GST at 0, and the same delay for every message. */
export const good: Scenario = (run) => ({
  settings: {},
  stage(world) {
    const { network, conditions } = world
    const delayMs = run.delayMs ?? run.deltaMs
    conditions.route = (packet) => network.deliver(packet, world.nowMs + delayMs)
    const load = steadyLoad(run, world)
    return {
      // Where only openers' values are taken, the others' would be heights of their own.
      load: {
        ...load,
        ...(run.heights === 1 && world.parameters.opening && { proposers: load.proposers.slice(0, 1) })
      },
      ideal: delayMs <= run.deltaMs,
      begin() {
        for (const node of world.nodes) node.boot({ connect: false })
      }
    }
  }
})
