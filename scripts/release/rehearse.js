// Rehearses a release of the last commit. It versions and publishes a clone to a Verdaccio on loopback, and then uses the
// packages from empty projects, as strangers would. Only this project's scope goes there, and nothing else is published.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { codeIn, manifestOf, PUBLISHED, ROOT } from './packages.js'
import { install, project, run, scratch, tryDemo } from './scratch.js'

const VERDACCIO = 'verdaccio@6.8.0'

async function startRegistry() {
  const folder = project('Verdaccio')
  install(folder, '--ignore-scripts', VERDACCIO)
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const host = `127.0.0.1:${probe.address().port}`
  await once(probe.close(), 'close')
  const config = { storage: './storage', packages: { '@dare-consensus/*': { access: '$all', publish: '$all' } } }
  writeFileSync(join(folder, 'config.yaml'), JSON.stringify(config))
  const command = ['node_modules/verdaccio/bin/verdaccio', '--config', 'config.yaml', '--listen', host]
  const child = spawn(process.execPath, command, { cwd: folder, stdio: 'ignore' })
  process.on('exit', () => child.kill())
  child.unref()
  while (!(await fetch(`http://${host}/-/ping`).then(Boolean, () => false))) {
    assert.equal(child.exitCode, null, 'Verdaccio did not start')
    await sleep(200)
  }
  return { url: `http://${host}/`, npmrc: `@dare-consensus:registry=http://${host}/\n//${host}/:_authToken=none\n` }
}

function publish({ url, npmrc }) {
  console.log('lerna version, lerna publish')
  const clone = join(scratch, 'clone')
  run(scratch, 'git', 'clone', ROOT, clone)
  run(clone, 'git', 'checkout', '-B', 'main')
  run(clone, 'git', 'config', 'user.name', 'Rehearsal')
  run(clone, 'git', 'config', 'user.email', 'rehearsal@example.invalid')
  writeFileSync(join(clone, '.npmrc'), npmrc, { flag: 'a' })
  run(clone, 'git', 'commit', '--all', '--message', 'Publish to loopback')
  run(clone, 'npm', 'run', 'build')
  run(clone, 'npx', 'lerna', 'version', 'patch', '--yes', '--no-push')
  run(clone, 'npx', 'lerna', 'publish', 'from-git', '--yes', '--registry', url)
  return clone
}

/** Installs what a page's examples import, with no install script and so no compiler. Then it checks and runs them. */
function tryExamples(name, files, npmrc) {
  const folder = project(name, npmrc)
  const examples = files.flatMap((file) => codeIn(file).programs)
  assert.ok(examples.length >= files.length, `${files.join(' or ')} has no example`)
  const imports = examples.flatMap((code) =>
    Array.from(code.matchAll(/ from '((?:@[\w-]+\/)?[\w-]+)[/']/g), ([, each]) => each)
  )
  const { devDependencies, dependencies } = manifestOf('.')
  const pinned = (each) => (each.startsWith('@dare-') ? each : `${each}@${devDependencies[each] ?? dependencies[each]}`)
  install(folder, '--ignore-scripts', ...[...new Set([...imports, 'typescript', '@types/node'])].map(pinned))
  for (const [index, code] of examples.entries()) {
    writeFileSync(join(folder, `example-${index}.js`), code)
    const flags = ['--noEmit', '--checkJs', '--strict', 'false', '--module', 'nodenext', '--types', 'node']
    run(folder, 'npx', 'tsc', ...flags, '--skipLibCheck', `example-${index}.js`)
    run(folder, process.execPath, `example-${index}.js`)
  }
}

function checkContents(folder) {
  for (const { manifest } of PUBLISHED) {
    const root = join(folder, 'node_modules', manifest.name)
    const files = readdirSync(root, { recursive: true }).filter((file) => !file.includes('node_modules'))
    for (const file of ['LICENSE', 'README.md']) assert.ok(files.includes(file), `${manifest.name} has no ${file}`)
    for (const map of files.filter((file) => file.endsWith('.js.map'))) {
      const [source] = JSON.parse(readFileSync(join(root, map), 'utf8')).sources
      assert.ok(existsSync(join(root, dirname(map), source)), `${manifest.name} lacks the source of ${map}`)
    }
  }
}

const registry = await startRegistry()
const clone = publish(registry)
const readmes = (...names) => names.map((name) => `packages/${name}/README.md`)
tryExamples('The embedding example', ['README.md', ...readmes('service')], registry.npmrc)
for (const name of ['crypto', 'transport', 'stark', 'machine'])
  tryExamples(`${name} alone`, readmes(name), registry.npmrc)
tryExamples('core with sim', readmes('core', 'sim'), registry.npmrc)

const portable = project('The command, with no native BLS', registry.npmrc)
install(portable, '--ignore-scripts', '--omit=optional', '@dare-consensus/node')
checkContents(portable)
tryDemo(portable, 'portable')
assert.match(run(portable, 'sh', '-c', 'echo | npx --no dare demo - 2>&1'), /slower/)

const fromGit = project('A git URL')
install(fromGit, `git+${pathToFileURL(clone)}`)
tryDemo(fromGit, 'native')

const fromTarball = project("The root's tarball")
run(clone, 'npm', 'pack', '--pack-destination', fromTarball)
install(fromTarball, `./${readdirSync(fromTarball).find((name) => name.endsWith('.tgz'))}`)
tryDemo(fromTarball, 'native')

rmSync(scratch, { recursive: true })
console.log('The release works.')
