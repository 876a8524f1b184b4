import type { Results } from '../harness/results.js'
export async function writeReport(results: Results, page: string): Promise<void> { void [results, page] }
