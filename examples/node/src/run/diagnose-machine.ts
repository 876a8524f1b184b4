// What a machine adds to the diagnosis of the node under it.
import type { ReplicaStatus } from '@dare-consensus/machine'
import type { State } from '../api/shapes.js'

/** As many heights as the machine may lag in the ordinary course of things. */
const SLACK_HEIGHTS = 256

type Diagnosis = { state: State; summary: string }

/** @param shared the node's own problem, which the machine passes on and `node` already explains */
export function diagnoseMachine(node: Diagnosis, machine: ReplicaStatus, height: number, shared?: Error): Diagnosis {
  const { problem, restoring } = machine
  // A read replica that no member takes calls from still follows the log, and each call gets the error.
  if (problem !== undefined && problem.name !== shared?.name && problem.name !== 'NotServedError') {
    return { state: 'failing', summary: `${problem.name}: ${problem.message}` }
  }
  if (node.state !== 'healthy' && node.state !== 'degraded') return node
  if (restoring) return { state: 'catching-up', summary: 'The machine is taking its state from a checkpoint' }
  if (machine.height + SLACK_HEIGHTS >= height) return node
  return { state: 'catching-up', summary: `The machine has applied height ${machine.height} of ${height}` }
}
