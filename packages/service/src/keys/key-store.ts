/**
 * Where a node keeps the shares and pieces that a change of members gives it. That is apart from its `Store`, which need
 * not erase what it deletes, and which a recovery replaces.
 *
 * Names are lower-case letters, digits and hyphens. A secret has at most 64 bytes. The service makes one call at a time,
 * and only while it has its `Store` open.
 */
export interface KeyStore {
  /** Called at each start. A damaged secret must throw. */
  readAll(): Promise<Map<string, Uint8Array>>
  /** Resolves only when the secret would survive a loss of power. After a failure it is called again. */
  set(name: string, secret: Uint8Array): Promise<void>
  /** Leaves no copy, as far as the medium allows. The name may be absent. */
  erase(name: string): Promise<void>
}

/** Forgets everything with its process, like `memoryStore`. For tests. */
export function memoryKeyStore(): KeyStore {
  const secrets = new Map<string, Uint8Array>()
  return {
    readAll: () => Promise.resolve(new Map(secrets)),
    set: (name, secret) => Promise.resolve(void secrets.set(name, Uint8Array.from(secret))),
    erase: (name) => Promise.resolve(void secrets.delete(name))
  }
}
