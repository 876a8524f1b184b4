import { execFileSync } from 'node:child_process'

/** Writes a self-signed certificate for loopback, and its key, as PREFIX.crt and PREFIX.key. */
export function makeCertificate(prefix: string): { certificate: string; key: string } {
  const files = { certificate: `${prefix}.crt`, key: `${prefix}.key` }
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost'.split(' ')
  const names = ['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1']
  execFileSync('openssl', [...request, ...names, '-out', files.certificate, '-keyout', files.key], { stdio: 'pipe' })
  return files
}
