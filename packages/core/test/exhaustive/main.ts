// Runs the exhaustive check at any bound, or shows the fork that a planted bug opens.
import { parseArgs } from 'node:util'
import { check, type Verdict } from './check.js'
import { boundOf, MUTANTS } from './mutants.js'
import { MAX_VIEWS } from './signatures.js'

const USAGE = `Usage: npm run exhaustive -w packages/core -- [options]
  --views N        the last view, from 1 to ${MAX_VIEWS}; the opening is view 1 (default: 3)
  --release        each member begins under the rules of release 0.1.0, and is upgraded at any step
  --single-shares  the opening's prepare shares come one by one, and not only a quorum's at once
  --bug NAME       plant a bug, at a bound that has its fork; it may be repeated. NAME is all, or one of:
${Object.entries(MUTANTS)
  .map(([name, { bug }]) => `      ${name}: ${bug}`)
  .join('\n')}`

function print({ memberStates, runs, clusterStates, fork }: Verdict) {
  const [member, real, cluster] = [memberStates, runs, clusterStates].map((count) => count.toLocaleString('en'))
  console.log(`${member} states of a member, from ${real} runs of the real code. ${cluster} states of the cluster.`)
  console.log(fork?.join('\n') ?? 'No fork.')
}

/** @returns whether the real code has no fork, or each planted bug has one */
async function main(): Promise<boolean> {
  const { values } = parseArgs({
    options: {
      views: { type: 'string' },
      release: { type: 'boolean' },
      'single-shares': { type: 'boolean' },
      bug: { type: 'string', multiple: true },
      help: { type: 'boolean' }
    }
  })
  if (values.help) {
    console.log(USAGE)
    return true
  }
  const asked = {
    ...(values.views !== undefined && { views: Number(values.views) }),
    ...(values.release && { release: true }),
    ...(values['single-shares'] && { singleShares: true })
  }
  if (values.bug === undefined) {
    const verdict = await check({ views: 3, release: false, singleShares: false, ...asked })
    print(verdict)
    return verdict.fork === undefined
  }
  let caught = true
  for (const name of values.bug.includes('all') ? Object.keys(MUTANTS) : values.bug) {
    if (!Object.hasOwn(MUTANTS, name)) throw new Error(`No bug is called ${name}. --help lists them.`)
    console.log(`\n${name}: ${MUTANTS[name].bug}.`)
    const verdict = await check({ ...boundOf(MUTANTS[name]), ...asked }, MUTANTS[name].edits)
    print(verdict)
    caught &&= verdict.fork !== undefined
  }
  return caught
}

try {
  process.exitCode = (await main()) ? 0 : 1
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 2
}
