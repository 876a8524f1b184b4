import { join } from 'node:path'

type Part = 'cluster' | 'config' | 'key' | 'spareKey' | 'keyStore' | 'token' | 'store' | 'state'

/** The files of one member's home. docs/cli.md describes each. */
export function homePaths(home: string): Record<Part, string> {
  return {
    cluster: join(home, 'cluster.json'),
    config: join(home, 'config.json'),
    key: join(home, 'key.json'),
    spareKey: join(home, '.key.json.spare'),
    keyStore: join(home, 'keys'),
    token: join(home, 'api-token'),
    store: join(home, 'data'),
    state: join(home, 'state')
  }
}
