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

const MAX_PRINTED = 400

/** For a line that a peer may have chosen. It can then neither steer a terminal, nor forge a line, nor fill the screen. */
export function printable(text: string): string {
  const plain = text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, '?')
  return plain.length > MAX_PRINTED
    ? `${plain.slice(0, MAX_PRINTED)}… (${plain.length - MAX_PRINTED} more characters)`
    : plain
}
