import { Option } from 'commander'
import { UsageError } from '../errors.js'
import type { MachineModule } from './module.js'

export interface MachineOption {
  machine?: string
}

export const machineOption = (): Option =>
  new Option('--machine <file>', 'a JavaScript module whose default export is a state machine to run')

/** @param rule the name of the cluster's rule, which must take whatever the machine proposes */
export async function chosenMachine({ machine }: MachineOption, rule = 'bytes'): Promise<MachineModule | undefined> {
  if (machine === undefined) return undefined
  if (rule !== 'bytes')
    throw new UsageError(`A machine needs the rule bytes, not ${rule}. Let apply judge the commands.`)
  return (await import('./module.js')).loadMachine(machine)
}
