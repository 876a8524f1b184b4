// Checks each package as npm would ship it, and compares its public surface with the report in api/.
// With --update, it rewrites the reports. A line may be added or widened, but none that was released may narrow or go.
import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor'
import { PUBLISHED, ROOT } from './packages.js'

const update = process.argv.includes('--update')
const scratch = mkdtempSync(join(tmpdir(), 'dare-api-'))
const failures = []

function tool(label, folder, command) {
  const { status, stdout, stderr } = spawnSync(`npx ${command}`, { cwd: folder, shell: true, encoding: 'utf8' })
  if (status !== 0) failures.push(`${label}:\n${stdout}${stderr}`)
}

function compareReport(folder, name, types) {
  const quiet = { default: { logLevel: 'none' } }
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(folder, 'package.json'),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: join(folder, types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'NodeNext', target: 'ES2023', strict: true, skipLibCheck: true }
        }
      },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: join(ROOT, 'api'),
        reportTempFolder: scratch,
        // A type that is reachable is part of the promise, even if it has no exported name.
        includeForgottenExports: true
      },
      messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet }
    }
  })
  const messageCallback = (message) => (message.handled = message.logLevel === 'info' || message.logLevel === 'verbose')
  const { succeeded } = Extractor.invoke(config, { localBuild: update, printApiReportDiff: true, messageCallback })
  if (!succeeded) failures.push(`api/${name}.api.md is not what ${name} exports. If that is meant: npm run api:update`)
}

for (const { folder: path, manifest } of PUBLISHED) {
  const folder = join(ROOT, path)
  // `core/internal` is for the simulator alone, and promises nothing.
  const entries = Object.entries(manifest.exports).filter(([entry, { types }]) => types && entry !== './internal')
  for (const [entry, { types }] of entries)
    compareReport(folder, basename(path) + entry.slice(1).replace('/', '-'), types)
  if (update) continue
  tool(`publint in ${path}`, folder, 'publint --strict')
  if (entries.length > 0) tool(`attw in ${path}`, folder, 'attw --pack . --profile esm-only')
}

rmSync(scratch, { recursive: true })
console.log(failures.join('\n') || `${PUBLISHED.length} packages are in order`)
process.exitCode = Number(failures.length > 0)
