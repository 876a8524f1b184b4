// Who may use the API. A browser lets any web page send requests to loopback, so being local proves little.
import { createHash, timingSafeEqual } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { isIP } from 'node:net'
import { refusal } from './refusal.js'

/** @param names the host names, besides `localhost`, by which this node may be called */
export function checkOrigin({ headers, url }: IncomingMessage, names: readonly string[]): void {
  const host = headers.host?.toLowerCase() ?? ''
  const name = host.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1')
  // A page can point its own name at this machine, and would then count as our origin. It cannot do so with an address.
  if (isIP(name) === 0 && name !== 'localhost' && !names.includes(name)) {
    throw refusal('ForbiddenError', 'Call this node by its IP address or localhost, or add the name to api.names')
  }
  const { origin, 'sec-fetch-site': site = 'none', 'sec-fetch-dest': destination } = headers
  const isOurs = origin === undefined || origin === `http://${host}` || origin === `https://${host}`
  const isLinkToDashboard = url === '/' && destination === 'document'
  if (!isOurs || !(site === 'none' || site === 'same-origin' || isLinkToDashboard)) {
    throw refusal('ForbiddenError', 'A web page from another origin cannot use this API')
  }
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest()

export function hasToken({ headers }: IncomingMessage, token: string): boolean {
  const given = headers.authorization?.trim().toLowerCase().replace(/\s+/, ' ') ?? ''
  return timingSafeEqual(digest(given), digest(`bearer ${token}`))
}
