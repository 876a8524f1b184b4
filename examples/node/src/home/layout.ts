import { join } from 'node:path'

/** The files of one member's home. docs/cli.md describes each. */
export function homePaths(home: string): Record<'cluster' | 'config' | 'key' | 'token' | 'store' | 'state', string> {
  return {
    cluster: join(home, 'cluster.json'),
    config: join(home, 'config.json'),
    key: join(home, 'key.json'),
    token: join(home, 'api-token'),
    store: join(home, 'data'),
    state: join(home, 'state')
  }
}
