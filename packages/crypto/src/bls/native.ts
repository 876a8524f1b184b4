// The native back end: blst, through @chainsafe/blst under the alias `blst-native`. The alias keeps it from clashing
// with the older version that @chainsafe/bls names as its peer.
import { importInstalled } from '#platform'
import type { Backend } from './backend.js'
import { timesZ } from './frobenius.js'

interface Point {
  toBytes(compress?: boolean): Uint8Array
}

interface PointClass {
  fromBytes(bytes: Uint8Array, checkSubgroup: boolean): Point
}

/** The part of blst that we call. It is optional, so this package must compile without its types. */
interface Blst {
  PublicKey: PointClass
  Signature: PointClass
  SecretKey: { fromBytes(bytes: Uint8Array): { toPublicKey(): Point; sign(message: Uint8Array): Point } }
  aggregatePublicKeys(keys: Point[]): Point
  aggregateSignatures(signatures: Point[]): Point
  verify(message: Uint8Array, key: Point, signature: Point): boolean
}

const BLST = 'blst-native'

let imported: Promise<Blst> | undefined

/**
 * blst picks its binary from Node's diagnostic report. Unless told not to, that report blocks on a reverse DNS query
 * for each end of every open socket.
 *
 * @returns what puts the setting back
 */
function keepReportOffNetwork(): () => void {
  const report = (globalThis as { process?: { report?: { excludeNetwork?: boolean } } }).process?.report ?? {}
  const { excludeNetwork = false } = report
  report.excludeNetwork = true
  return () => (report.excludeNetwork = excludeNetwork)
}

async function importBlst(): Promise<Blst> {
  const restore = keepReportOffNetwork()
  try {
    return ((await importInstalled(BLST)) as { default: Blst }).default
  } finally {
    restore()
  }
}

export async function loadNative(): Promise<Backend<Point, Point>> {
  return nativeBackend(await (imported ??= importBlst()))
}

/** @param load Node's `require` */
export function loadNativeSync(load: (name: string) => unknown): Backend<Point, Point> {
  const restore = keepReportOffNetwork()
  try {
    return nativeBackend(load(BLST) as Blst)
  } finally {
    restore()
  }
}

function nativeBackend(blst: Blst): Backend<Point, Point> {
  // blst's own buffers are backed by native memory, which cannot be transferred to a worker.
  const compress = (point: Point): Uint8Array => new Uint8Array(point.toBytes())
  return {
    name: 'native',
    keys: {
      decompress: (bytes) => blst.PublicKey.fromBytes(bytes, true),
      compress,
      sum: (points) => blst.aggregatePublicKeys(points)
    },
    signatures: {
      decompress: (bytes) => blst.Signature.fromBytes(bytes, true),
      compress,
      sum: (points) => blst.aggregateSignatures(points),
      timesZ: (point) => blst.Signature.fromBytes(timesZ(point.toBytes(false)), false)
    },
    signer(secret) {
      const key = blst.SecretKey.fromBytes(secret)
      return { publicShare: compress(key.toPublicKey()), sign: (message) => compress(key.sign(message)) }
    },
    verify: (key, message, signature) => blst.verify(message, key, signature)
  }
}
