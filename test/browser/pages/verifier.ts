import { type Certificate, type Cluster, parseCluster, verifyCertificate } from '@dare-consensus/service'

export const verify = (cluster: Cluster, certificate: Certificate, value: number[]) =>
  verifyCertificate(cluster, certificate, Uint8Array.from(value))

export const peerIdsOf = (cluster: Cluster) => parseCluster(cluster).members.map(({ peerId }) => peerId)
