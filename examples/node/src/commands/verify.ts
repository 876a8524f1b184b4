import { type Certificate, InvalidCertificateError, verifyCertificate } from '@dare-consensus/service'
import { logEntry } from '../api/shapes.js'
import { toError } from '../errors.js'
import { readValue } from '../files.js'
import { readCluster } from '../home/read.js'
import { readJson } from '../home/text.js'
import { formatSize, print, printJson } from '../output.js'

interface VerifyOptions {
  cluster: string
  certificate: string
  json?: true
}

export async function verify(file: string, options: VerifyOptions): Promise<void> {
  const cluster = await readCluster(options.cluster)
  const value = await readValue(file, cluster.settings.maxValueBytes).catch((thrown: unknown) => {
    const { name, message } = toError(thrown)
    throw name === 'ValueTooLargeError' ? new InvalidCertificateError(`${message}, so it was never decided`) : thrown
  })
  const { height, proposer, bytes, sha256 } = await readJson(options.certificate, (json) => {
    verifyCertificate(cluster, json as Certificate, value)
    return logEntry(json as Certificate)
  })
  const { groupKey } = cluster
  if (options.json) {
    // The certificate's hex may have been retyped.
    const hex = sha256.replace(/\s/g, '').toLowerCase().slice(-64)
    printJson({ valid: true, height, proposer, bytes, sha256: hex, groupKey })
  } else {
    print(
      `Valid: the cluster decided ${file} (${formatSize(bytes)}) at height ${height}, proposed by member ${proposer}.`
    )
    print(`Group key: ${groupKey}`)
  }
}
