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

/** Replaces what stands between `<!-- LABEL -->` and the next `<!-- end -->`. */
function fill(text: string, label: string, content: string): string {
  const place = new RegExp(`(?<=<!-- ${label} -->).*?(?=<!-- end -->)`, 's')
  if (!place.test(text)) throw new Error(`The page has no place marked <!-- ${label} -->`)
  return text.replace(place, () => `\n\n${content}\n\n`)
}

export async function writeReport(results: Results, page: string): Promise<void> {
  let text = readFileSync(page, 'utf8')
  for (const [name, lines] of Object.entries(tables(results))) text = fill(text, `table: ${name}`, markdown(lines))

  const folder = join(dirname(page), 'plots')
  mkdirSync(folder, { recursive: true })
  for (const [name, svg] of Object.entries(plots(lookUpIn(results)))) {
    if (svg !== undefined) writeFileSync(join(folder, name), svg)
    const title = /<title>(.*)<\/title>/.exec(svg ?? '')?.[1]
    text = fill(text, `plot: ${name}`, title === undefined ? 'Not measured.' : `![${title}](plots/${name})`)
  }
  writeFileSync(page, await format(text, { parser: 'markdown' }))
}
