// The panel that shows one certificate being checked.
import { toError } from '../errors.js'
import { formatSize } from '../output.js'
import { html, quiet, show } from './dom.js'
import { type Verdict, verifyHeight } from './verify.js'

let latest = 0

function preview({ start, certificate }: Verdict): string {
  const more = start.length < certificate.length ? '…' : ''
  try {
    // As a stream, since the last character may be cut in two.
    const text = new TextDecoder('utf-8', { fatal: true }).decode(start, { stream: more !== '' })
    if (!/[^\P{Cc}\t\r\n]/u.test(text)) return text + more
  } catch {
    // It is not text.
  }
  const hex = Array.from(start.subarray(0, 48), (byte) => byte.toString(16).padStart(2, '0'))
  return hex.join(' ') + (certificate.length > hex.length ? ' …' : '')
}

function describe(height: number, verdict: Verdict): HTMLElement[] {
  const { certificate, groupKey, flaw } = verdict
  if (flaw !== undefined) return [html('h3', { class: 'bad' }, `✗ Height ${height} is not valid`), html('p', {}, flaw)]
  const field = (name: string, tag: string, text: string): HTMLElement[] => [
    quiet(name, 'dt'),
    html('dd', {}, html(tag, {}, text))
  ]
  const link = (path: string, file: string, text: string): HTMLElement =>
    html('a', { href: `v1/${path}/${height}`, download: file }, text)
  return [
    html('h3', { class: 'good' }, `✓ Height ${height} is verified in this browser`),
    html(
      'dl',
      {},
      ...field('Signed under the group key. Compare it with your cluster.json.', 'code', groupKey),
      ...field('SHA-256', 'code', certificate.sha256),
      ...field(`${formatSize(certificate.length)} from member ${certificate.proposer}`, 'pre', preview(verdict))
    ),
    html(
      'p',
      { class: 'quiet save' },
      'Save the ',
      link('values', `${height}.bin`, 'value'),
      ' or its ',
      link('certificates', `${height}.cert.json`, 'certificate')
    )
  ]
}

/** The height's row in the table, if it has one, shows the verdict too. */
function mark(height: number, tone: string, label: string): void {
  const button = document.querySelector(`tr[data-height="${height}"] button`)
  button?.setAttribute('class', tone)
  button?.replaceChildren(label)
}

export async function prove(height: number): Promise<void> {
  const turn = ++latest
  const say = (...children: HTMLElement[]): void => {
    if (turn === latest) show('proof', ...children)
  }
  say(quiet(`Fetching height ${height}…`))
  mark(height, 'active', 'Checking…')
  try {
    const verdict = await verifyHeight(height, (bytes) => say(quiet(`Hashed ${formatSize(bytes)}…`)))
    say(...describe(height, verdict))
    if (verdict.flaw === undefined) mark(height, 'good', '✓ Verified')
    else mark(height, 'bad', '✗ Not valid')
  } catch (error) {
    say(html('h3', { class: 'warn' }, `Height ${height} could not be checked`), html('p', {}, toError(error).message))
    mark(height, 'warn', 'Try again')
  }
}
