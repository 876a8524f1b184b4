import { PrunedError } from './errors.js'
import type { Node } from './node.js'

/** For a node that lacks a height which nobody has. It names the remedy. */
export function stranded({ options }: Node, what: string): PrunedError {
  const remedy =
    options.retainHeights === Infinity
      ? 'This node keeps everything, so it skips nothing. Set retainHeights to let it skip to a checkpoint, or bring up a member that still has the height.'
      : 'This node will skip to a checkpoint, once the members have certified one that it can use.'
  return new PrunedError(`${what}. ${remedy}`)
}
