// The entry for every runtime but Node. A name that is exported here hides the same name from index.ts.
export * from './index.js'
export { loadBlsSync } from './bls-sync-browser.js'
