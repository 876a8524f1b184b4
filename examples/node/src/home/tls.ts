// The certificate and key that a `wss` address presents. OpenSSL's own errors name neither the file nor the remedy.
import { createPrivateKey, X509Certificate } from 'node:crypto'
import { dirname, resolve } from 'node:path'
import { createSecureContext } from 'node:tls'
import { FileError, toError } from '../errors.js'
import { listenTarget } from '../listen.js'
import type { Config } from './config.js'
import { readText } from './text.js'

/** Both in PEM. */
export interface Tls {
  cert: string
  key: string
}

function orRefuse<T>(read: () => T, refusal: (reason: string) => string): T {
  try {
    return read()
  } catch (cause) {
    throw new FileError(refusal(toError(cause).message), { cause })
  }
}

function warnOfDates(path: string, { validFrom, validTo }: X509Certificate): void {
  if (Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo)) return
  process.emitWarning(`${path} is valid only from ${validFrom} to ${validTo}, so callers will refuse it.`, {
    code: 'DARE_CERTIFICATE_DATES'
  })
}

/** @param configPath the files are relative to it */
export async function readTls(configPath: string, { listen, tls }: Config): Promise<Tls | undefined> {
  const secure = listen.find((address) => listenTarget(address)?.kind === 'wss')
  if (tls === undefined) {
    if (secure === undefined) return undefined
    throw new FileError(`${configPath}: field tls: ${secure} needs "tls": { "certificate": FILE, "key": FILE }`)
  }
  if (secure === undefined) {
    throw new FileError(`${configPath}: field tls: nothing uses it. Listen on an address that ends in /tls/ws.`)
  }
  const certPath = resolve(dirname(configPath), tls.certificate)
  const keyPath = resolve(dirname(configPath), tls.key)
  const cert = await readText(certPath)
  const key = await readText(keyPath)
  const certificate = orRefuse(
    () => new X509Certificate(cert),
    () => `${certPath} holds no certificate in PEM, which starts with -----BEGIN CERTIFICATE-----`
  )
  if (/^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(key)) {
    throw new FileError(`${keyPath} is encrypted. Write a plain copy with: openssl pkey -in FILE -out COPY`)
  }
  const privateKey = orRefuse(
    () => createPrivateKey(key),
    () => `${keyPath} holds no private key in PEM, which starts with -----BEGIN PRIVATE KEY----- or like`
  )
  if (!certificate.checkPrivateKey(privateKey)) {
    throw new FileError(`${keyPath} is not the key of the first certificate in ${certPath}`)
  }
  orRefuse(
    () => createSecureContext({ cert, key }),
    (reason) => `TLS cannot use ${certPath} with ${keyPath}: ${reason}`
  )
  warnOfDates(certPath, certificate)
  return { cert, key }
}
