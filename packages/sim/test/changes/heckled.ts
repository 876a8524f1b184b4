import { watch } from '../../src/changes/checks/watch.js'
import { Cluster } from '../../src/changes/cluster.js'
import { transcribe } from '../../src/changes/transcript.js'
import { Trial } from '../../src/changes/trial.js'
import { PROTOCOLS } from '../../src/protocols/table.js'
import { Random } from '../../src/random.js'
import { Heckler } from './heckler.js'

/** A random run of changes in which the faulty hosts never rest. @returns how much they said */
export function heckled(seed: number, heights = 1, transcript?: (line: string) => void): number {
  const random = new Random(seed ^ 0x77777777)
  const protocol = random.pick(['dare', 'dare', 'stark', ...(heights > 1 ? [] : ['dare-paper' as const])] as const)
  const settings = {
    members: random.pick([4, 4, 4, 4, 5, 7]),
    deltaMs: 8,
    maxValueBytes: random.pick([64, 200, 16_000]),
    window: random.between(1, 4)
  }
  const cluster = new Cluster({ protocol: PROTOCOLS[protocol], settings, seed })
  const checks = watch(cluster)
  const heckler = new Heckler(cluster, checks, seed)
  if (transcript !== undefined) transcribe(cluster, transcript)
  new Trial(cluster, checks, heights).play(() => heckler.stop())
  return heckler.said
}
