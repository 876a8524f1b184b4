import { type Scenario, steadyLoad } from './scenario.js'

/** No faults, GST at 0, and the same delay for every message. */
export const good: Scenario = (run) => ({
  settings: {},
  stage(world) {
    const { network, conditions } = world
    const delayMs = run.delayMs ?? run.deltaMs
    conditions.route = (packet) => network.deliver(packet, world.nowMs + delayMs)
    return {
      load: steadyLoad(run, world),
      ideal: delayMs <= run.deltaMs,
      begin() {
        for (const node of world.nodes) node.boot({ connect: false })
      }
    }
  }
})
