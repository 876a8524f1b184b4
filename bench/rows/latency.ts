// Small values, where signatures, syncs and distance set the pace.
import { loadBls, sha256 } from '@dare-consensus/crypto'
import { cometLatenciesMs, type Settings, startComet, type Validator } from '../harness/cometbft.js'
import { Delay } from '../harness/delay.js'
import { at, planMembers, type Process, startMembers } from '../harness/fleet.js'
import { cpuMs, KiB, MiB } from '../harness/load.js'
import { type Figures, median, type Plan, type Row } from '../harness/row.js'
import { Site } from '../harness/site.js'
import type { Callers } from '../node/member.js'
import { COMET, cometTrials } from './speed.js'

export const ENTRIES = { bytes: 256, callers: 4000 }
export const VALUES = { bytes: KiB, callers: 16 }
export const DELAY_MS = 25

/** V8 is still compiling for the first few hundred heights. */
const warmUpValues = ({ smoke }: Plan): number => (smoke ? 16 : 320)

async function verificationMs(): Promise<number> {
  const bls = await loadBls()
  const keys = bls.deal({ members: 1, threshold: 1 })
  const group = bls.group({ ...keys, threshold: 1 })
  const message = sha256(keys.groupKey)
  const signature = bls.signer(at(keys.secretShares, 0)).sign(message)
  const times = Array.from({ length: 200 }, () => {
    const fromMs = performance.now()
    if (!group.verify(message, signature)) throw new Error('A good signature did not verify')
    return performance.now() - fromMs
  })
  return median(times)
}

async function callsPerSecond(
  fleet: Process<'member'>[],
  method: 'submitEntries' | 'proposeValues',
  load: Callers
): Promise<number> {
  const fromMs = performance.now()
  const done = await Promise.all(fleet.map((each) => each.call(method, load)))
  await Promise.all(fleet.map((each) => each.call('reach', 0, Math.max(...done.map(({ height }) => height)))))
  return done.reduce((sum, each) => sum + each.count, 0) / ((performance.now() - fromMs) / 1000)
}

function startValidators(site: Site, binary: string, name: keyof typeof COMET): Promise<Validator[]> {
  const quiet: Settings = name === 'tuned' ? { 'consensus.create_empty_blocks': false } : {}
  // Without gossip, a transaction would wait for its own validator's turn.
  const settings = { ...COMET[name], 'mempool.broadcast': true, ...quiet }
  return startComet(site, binary, { count: 4, blockBytes: MiB, settings })
}

export const latency: Row = {
  about: 'latency of a 1 KiB value at 4 members, and such values and batched entries a second',
  trials: (plan) => [
    async () => ({ verification: await verificationMs() }),
    () =>
      Site.run(undefined, async (site) => {
        const fleet = await startMembers(site, await planMembers(site, 4))
        const [count, forMs] = plan.smoke ? [4, 200] : [80, 3000]
        await at(fleet, 0).call('latenciesMs', KiB, warmUpValues(plan))
        const cpuBeforeMs = await cpuMs(fleet)
        const times = await at(fleet, 0).call('latenciesMs', KiB, count)
        return {
          member: median(times),
          'member cpu': ((await cpuMs(fleet)) - cpuBeforeMs) / count,
          entries: await callsPerSecond(fleet, 'submitEntries', { ...ENTRIES, forMs }),
          values: await callsPerSecond(fleet, 'proposeValues', { ...VALUES, forMs })
        }
      }),
    ...cometTrials(plan, async (site, binary, name) => {
      const validators = await startValidators(site, binary, name)
      return median(await cometLatenciesMs(at(validators, 0), KiB, name === 'tuned' ? 60 : 3))
    })
  ]
}

/** Sends so many values from one process, one after the other. @returns how long each took */
type Proposer = (count: number) => Promise<number[]>

/** Warms up with no delay. Then each process has a spell as the only one that proposes. */
function atDistance(plan: Plan, name: string, start: (site: Site) => Promise<Proposer[]>): Promise<Figures> {
  return Site.run(undefined, async (site) => {
    const delay = (site.delay = new Delay())
    const proposers = await start(site)
    for (const propose of proposers) await propose(warmUpValues(plan) / proposers.length)
    delay.ms = DELAY_MS
    const figures: Figures = {}
    const spells = async (): Promise<number[]> => {
      const medians = []
      for (const propose of proposers) medians.push(median(await propose(plan.smoke ? 2 : 20)))
      return medians
    }
    const medians = spells()
    figures[`${name} round trip`] = median(await delay.roundTripsMs(medians))
    figures[`${name} quickest`] = Math.min(...(await medians))
    figures[name] = Math.max(...(await medians))
    return figures
  })
}

async function startProposers(site: Site): Promise<Proposer[]> {
  const fleet = await startMembers(site, await planMembers(site, 4))
  return fleet.map((each) => (count) => each.call('latenciesMs', KiB, count))
}

export const distance: Row = {
  about: `latency of a 1 KiB value from each of 4 members, with ${DELAY_MS} ms added each way`,
  trials(plan) {
    const { cometbft } = plan
    const ours = (): Promise<Figures> => atDistance(plan, 'member', startProposers)
    if (cometbft === undefined) return [ours]
    const start = async (site: Site): Promise<Proposer[]> =>
      (await startValidators(site, cometbft, 'tuned')).map((each) => (count) => cometLatenciesMs(each, KiB, count))
    return [ours, () => atDistance(plan, 'cometbft tuned', start)]
  }
}
