// Runs rustfmt's check, clippy and the crate's tests, natively. Cargo fetches the locked crates.
import { ask, fail, run } from './cargo.js'

if (ask('cargo', ['--version']) === undefined) fail('This check needs Rust 1.95 or later. Install it with rustup.')
for (const [command, component] of Object.entries({ fmt: 'rustfmt', clippy: 'clippy' })) {
  if (ask('cargo', [command, '--version']) === undefined) run('rustup', ['component', 'add', component])
}
run('cargo', ['fmt', '--check'])
run('cargo', ['clippy', '--locked', '--all-targets', '--', '--deny', 'warnings'])
run('cargo', ['test', '--locked'])
