// Installs this checkout's packages at the low ends of their ranges, and with pnpm as docs/install.md says, and runs them.
import assert from 'node:assert/strict'
import { copyFileSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { HOSTS, NODES } from './low-ends.js'
import { commandsIn, ROOT } from './packages.js'
import { env, install, project, run, scratch, tryDemo } from './scratch.js'

const NEWEST_NODE = '24'
const PNPMS = ['10.26', '12']

/** Puts a program from npm ahead of the machine's own, while `action` runs. */
function using(tool, action) {
  const { PATH } = env
  env.PATH = join(tool, 'node_modules/.bin') + delimiter + PATH
  try {
    action()
  } finally {
    env.PATH = PATH
  }
}

function tool(name, version) {
  const folder = project(`Getting ${name} ${version}`)
  install(folder, `${name}@${version}`)
  using(folder, () => assert.match(run(folder, name, '--version'), RegExp(`^v?${version}\\b`)))
  return folder
}

function tryProgram(folder) {
  copyFileSync(join(ROOT, 'test/packages/program.js'), join(folder, 'program.js'))
  const { verified, bls, warnings } = JSON.parse(run(folder, 'node', 'program.js'))
  assert.deepEqual({ verified, bls, warnings }, { verified: 10, bls: 'native', warnings: [] })
  copyFileSync(join(ROOT, 'test/packages/machine.js'), join(folder, 'machine.js'))
  assert.deepEqual(JSON.parse(run(folder, 'node', 'machine.js')), [1, 3, 3, 3, 10, 30])
}

function tryHost({ day, later = [], packages }, tarballs, nodes) {
  const folder = project(`A host on libp2p ${packages.libp2p}`)
  const add = (names, ...flags) =>
    install(folder, '--ignore-scripts', '--save-exact', ...flags, ...names.map((name) => `${name}@${packages[name]}`))
  const early = Object.keys(packages).filter((name) => !later.includes(name))
  add(early, '--before', day)
  add(later)
  // The command runs its own libp2p 3, so a host on libp2p 2 takes only the libraries.
  const withCommand = packages.libp2p.startsWith('3.')
  install(folder, '--ignore-scripts', ...tarballs.filter((path) => withCommand || !/-node-[^/]*$/.test(path)))
  const { packages: tree } = JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8'))
  for (const name of withCommand ? Object.keys(packages) : ['libp2p', '@libp2p/interface', '@libp2p/peer-id']) {
    const own = Object.keys(tree).filter((path) =>
      RegExp(`^node_modules/@dare-consensus/[^/]+/node_modules/${name}$`).test(path)
    )
    assert.deepEqual(own, [], `${name} is not shared with the host`)
    assert.equal(tree[`node_modules/${name}`].version, packages[name])
  }
  for (const node of nodes) {
    using(node, () => {
      console.log(`  on Node ${run(folder, 'node', '--version').trim()}`)
      tryProgram(folder)
      if (withCommand) tryDemo(folder, 'native', ['node', 'node_modules/.bin/dare'])
      // Node 22 has this only from 22.12.
      run(folder, 'node', '--eval', "if (process.features.require_module) require('@dare-consensus/service')")
    })
  }
}

function follow(folder, heading) {
  const commands = commandsIn('docs/install.md', heading).replaceAll('/path/to/the/clone', '"$1"')
  run(folder, 'bash', '-ec', commands, 'bash', ROOT)
}

const vendor = project('Packing')
run(vendor, process.execPath, join(ROOT, 'scripts/pack.js'), 'packed')
const tarballs = readdirSync(join(vendor, 'packed')).map((name) => join(vendor, 'packed', name))

const nodes = [...NODES, NEWEST_NODE].map((version) => tool('node', version))
for (const host of HOSTS) tryHost(host, tarballs, nodes)

const withNpm = project('The tarballs, with npm')
follow(withNpm, 'Tarballs')
tryProgram(withNpm)

for (const version of PNPMS) {
  using(tool('pnpm', version), () => {
    const folder = project(`The tarballs, with pnpm ${version}`)
    follow(folder, 'pnpm')
    tryProgram(folder)
    tryDemo(folder, 'native', ['pnpm', 'exec', 'dare'])
    // Looking at a pipe can stop Node from following pnpm's symlinks.
    run(folder, 'sh', '-c', 'echo value | pnpm exec dare demo -')
  })
}

rmSync(scratch, { recursive: true })
console.log('Every install works.')
