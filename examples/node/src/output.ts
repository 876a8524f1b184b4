// Results go to standard output, and everything else to standard error, so that `--json` stays clean.

export function print(line = ''): void {
  process.stdout.write(`${line}\n`)
}

export function printJson(result: object): void {
  print(JSON.stringify(result))
}

/** Progress, warnings and errors. */
export function remark(line: string): void {
  process.stderr.write(`${line}\n`)
}

export function formatSize(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB']
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1)
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power] ?? ''}`
}
