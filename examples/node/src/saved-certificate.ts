// Finds the certificate in whatever a user has saved: the certificate itself, or an answer that holds one.
import { type Certificate, InvalidCertificateError } from '@dare-consensus/service'
import { sourceName } from './files.js'
import { fields, flag, isRecord, number } from './home/spelling.js'
import { fromJson, readTextOrInput } from './home/text.js'

const entry = { height: number, proposer: number }
const certificateSpelling = fields({ ...entry, version: number, opened: flag, view: number, length: number })
const answerSpelling = fields({ ...entry, bytes: number, certificate: certificateSpelling })

/** What an answer says beside its certificate, and the certificate's own name for it. */
const REPEATED = { height: 'height', proposer: 'proposer', bytes: 'length', sha256: 'sha256' }

export const cleanHex = (text: string): string => text.replace(/\s/g, '').toLowerCase().replace(/^0x/, '')

function unwrap(json: unknown): unknown {
  if (!isRecord(json) || 'version' in json) return certificateSpelling(json, '')
  const answer = answerSpelling(json, '') as Record<string, unknown>
  const { certificate, error, height } = answer
  if (isRecord(certificate)) {
    // Whoever reads the file would take these on the word of our verdict.
    for (const [outer, inner] of Object.entries(REPEATED)) {
      if (!(outer in answer) || cleanHex(String(answer[outer])) === cleanHex(String(certificate[inner]))) continue
      throw new InvalidCertificateError(`The field ${outer} differs from certificate.${inner}`)
    }
    return certificate
  }
  if (isRecord(error)) {
    const said = JSON.stringify(String(error.message).slice(0, 200)).replace(/\p{Cc}/gu, '?')
    throw new InvalidCertificateError(`This is a node's refusal, and holds no certificate: ${said}`)
  }
  if (typeof height !== 'number' || 'signature' in answer) return json
  throw new InvalidCertificateError(
    `This entry holds no certificate. Fetch that with: dare get ${height} --home HOME --out VALUE --certificate FILE`
  )
}

/** Hands the certificate to `check`, which must check its form too. Every refusal names the file. */
export async function readCertificate(path: string, check: (certificate: Certificate) => void): Promise<Certificate> {
  return fromJson(sourceName(path), await readTextOrInput(path), (json) => {
    const certificate = unwrap(json) as Certificate
    check(certificate)
    return certificate
  })
}
