import { InvalidCertificateError, verifyCertificate } from '@dare-consensus/service'
import { logEntry } from '../api/shapes.js'
import { toError, UsageError } from '../errors.js'
import { readValue } from '../files.js'
import { readCluster } from '../home/read.js'
import { formatSize, print, printJson } from '../output.js'
import { cleanHex, readCertificate } from '../saved-certificate.js'

/** The most that any committee can allow. The cluster file has only the first one's limit. */
const MAX_VALUE_BYTES = 2 ** 29

interface VerifyOptions {
  cluster: string
  certificate: string
  json?: true
}

export async function verify(file: string, options: VerifyOptions): Promise<void> {
  if (file === '-' && options.certificate === '-') throw new UsageError('Standard input can be read only once')
  const cluster = await readCluster(options.cluster)
  const value = await readValue(file, MAX_VALUE_BYTES).catch((thrown: unknown) => {
    const { name, message } = toError(thrown)
    throw name === 'ValueTooLargeError' ? new InvalidCertificateError(`${message}, so it was never decided`) : thrown
  })
  const certificate = await readCertificate(options.certificate, (found) => verifyCertificate(cluster, found, value))
  const { height, proposer, bytes, sha256 } = logEntry(certificate)
  const { groupKey } = cluster
  if (options.json) {
    printJson({ valid: true, height, proposer, bytes, sha256: cleanHex(sha256), groupKey })
  } else {
    print(
      `Valid: the cluster decided ${file} (${formatSize(bytes)}) at height ${height}, proposed by member ${proposer}.`
    )
    print(`Group key: ${groupKey}`)
  }
}
