import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { format } from 'prettier'
import type { Results } from '../harness/results.js'
import { plots } from './plots.js'
import { lookUpIn } from './series.js'
import { tables } from './tables.js'

function markdown([heading = [], ...lines]: string[][]): string {
  return [heading, heading.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n')
}

/** Replaces what stands between each `<!-- table: NAME -->` and the next `<!-- end -->`, and redraws the plots. */
export async function writeReport(results: Results, page: string): Promise<void> {
  let text = readFileSync(page, 'utf8')
  for (const [name, lines] of Object.entries(tables(results))) {
    const place = new RegExp(`(?<=<!-- table: ${name} -->).*?(?=<!-- end -->)`, 's')
    if (!place.test(text)) throw new Error(`${page} has no place for the table "${name}"`)
    text = text.replace(place, () => `\n\n${markdown(lines)}\n\n`)
  }
  writeFileSync(page, await format(text, { parser: 'markdown' }))

  const folder = join(dirname(page), 'plots')
  mkdirSync(folder, { recursive: true })
  for (const [name, svg] of Object.entries(plots(lookUpIn(results)))) {
    if (svg !== undefined) writeFileSync(join(folder, name), svg)
  }
}
