// Writes the samples of a new format version: node --import tsx test/formats/write.ts test/formats/v2
// Released samples are never written again. Their keys protect nothing.
import { existsSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { dare } from '../../examples/node/test/command.js'
import { homesIn, results, runHomes } from './homes.js'

const [out] = process.argv.slice(2)
if (out === undefined || existsSync(out)) throw new Error('Name a folder that does not exist yet')

for (const mode of ['dare', 'stark']) {
  const folder = join(out, mode)
  const homes = homesIn(folder)
  await results(['init', '--nodes', '4', '--mode', mode, '--out', folder])
  const kill = await runHomes(folder)
  const [{ height }] = await results(['propose', '-', '--home', homes[0]], 'A value that lives in the database.\n')
  const [last] = await results(['propose', '-', '--home', homes[3]], 'A value that lives in a file.\n'.repeat(2300))
  for (const home of homes) await results(['get', `${last.height}`, '--home', home, '--out', join(folder, 'value')])
  rmSync(join(folder, 'value'))
  const files = ['--out', join(folder, 'value'), '--certificate', join(folder, 'certificate.json')]
  await results(['get', `${height}`, '--home', homes[0], ...files])
  writeFileSync(join(folder, 'log.json'), `${JSON.stringify(await results(['log', '--home', homes[0]]), null, 2)}\n`)

  // With no quorum, this stays in flight, and so leaves the records of an unfinished height.
  await kill(0, 1)
  await dare(['propose', '-', '--home', homes[2], '--timeout', '5'], { input: 'A value that was in flight.\n' })
  await kill(2, 3)
  for (const home of homes) for (const name of ['LOG', 'LOG.old']) rmSync(join(home, 'data/db', name), { force: true })
}
