import { TokenBucket } from 'limiter'

/** Allows `burst` events at once, from the start, and earns one more in each `intervalMs`. */
export function fullBucket(burst: number, intervalMs: number, parentBucket?: TokenBucket): TokenBucket {
  const bucket = new TokenBucket({ bucketSize: burst, tokensPerInterval: 1, interval: intervalMs, parentBucket })
  bucket.content = burst
  return bucket
}
