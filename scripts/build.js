// Brings a checkout up to date: dependencies, generated code, then TypeScript. It imports only Node's own modules,
// because it runs before the first install. Progress goes to standard error, so that a command's output stays clean.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] })
  if (status === 0) return
  console.error(`Failed: ${command}`)
  process.exit(status ?? 1)
}

function fingerprint(path, output, hash = createHash('sha256')) {
  if (path === join(output)) return hash
  if (statSync(path).isFile()) return hash.update(path).update(readFileSync(path))
  for (const name of readdirSync(path).sort()) fingerprint(join(path, name), output, hash)
  return hash
}

/** Runs `command` unless `output` was made from these very inputs. The stamp lives in `output`, and goes with it. */
function make({ label, inputs, output, command }) {
  const stamp = join(output, '.stamp')
  const wanted = inputs.map((input) => fingerprint(input, output).digest('hex')).join('\n')
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return
  console.error(label)
  mkdirSync(output, { recursive: true })
  run(command)
  writeFileSync(stamp, wanted)
}

// `npm install` runs this script too, with --installed, which is how an install from git gets built.
if (!process.argv.includes('--installed')) {
  make({
    label: 'Installing dependencies',
    inputs: ['package-lock.json'],
    output: 'node_modules',
    // Unlike `npm ci`, this keeps the packages that already match the lock file. No dependency needs its install script.
    command:
      'npm install --no-save --include=dev --prefer-offline --ignore-scripts --no-audit --no-fund --loglevel=error'
  })
}
make({
  label: 'Generating the protobuf codecs',
  inputs: ['packages/core/proto', 'packages/core/package.json', 'package-lock.json'],
  output: 'packages/core/src/generated',
  command: 'npm run --silent generate --workspace packages/core'
})
make({
  label: 'Compiling the Reed-Solomon kernel',
  inputs: ['packages/crypto/assembly', 'packages/crypto/package.json', 'package-lock.json'],
  output: 'packages/crypto/src/generated',
  command: 'npm run --silent generate --workspace packages/crypto'
})
make({
  label: 'Embedding the coding thread',
  inputs: [
    'packages/service/scripts',
    'packages/service/src/member/coding-thread.ts',
    'packages/service/src/member/coding.ts',
    'packages/core/src',
    'packages/crypto/src',
    'package-lock.json'
  ],
  output: 'packages/service/src/generated',
  command: 'npm run --silent generate --workspace packages/service'
})
make({
  label: 'Embedding the prover for browsers',
  inputs: ['packages/stark/scripts', 'packages/stark/src', 'packages/stark/wasm', 'package-lock.json'],
  output: 'packages/stark/src/generated',
  command: 'npm run --silent generate --workspace packages/stark'
})
run('npm run --silent typecheck')
make({
  label: 'Bundling the dashboard',
  inputs: [
    'examples/node/src',
    'examples/node/scripts/bundle-dashboard.js',
    'packages/core/src',
    'packages/crypto/src',
    'package-lock.json'
  ],
  output: 'examples/node/dist/dashboard',
  command: 'npm run --silent bundle --workspace examples/node'
})
