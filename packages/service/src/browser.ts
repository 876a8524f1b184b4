// The entry for every runtime but Node. It has all the names of index.ts, so that code for both can be bundled.
import { InvalidOptionError } from './errors.js'

export * from './common.js'

function needsNode(name: string, remedy: string): never {
  throw new InvalidOptionError(`${name} needs Node, since this runtime has no folders. ${remedy}`)
}

export const levelStore = (): never => needsNode('levelStore', 'Use indexedDbStore(name).')
export const checkLevelFolder = (): never => needsNode('checkLevelFolder', 'Use checkStore.')
export const fileKeyStore = (): never => needsNode('fileKeyStore', 'Use indexedDbKeyStore(name).')
