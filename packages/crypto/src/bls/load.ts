import { BackendUnavailableError, InvalidParametersError } from '../errors.js'
import type { Backend } from './backend.js'
import { loadNative } from './native.js'
import { loadPortable } from './portable.js'

/** Its points are opaque: they only ever go back to the back end that made them. */
type AnyBackend = Backend<unknown, unknown>

async function load(name: string, loader: () => Promise<AnyBackend>): Promise<AnyBackend> {
  try {
    return await loader()
  } catch (cause) {
    throw new BackendUnavailableError(`The ${name} BLS back end did not load: ${String(cause)}`, { cause })
  }
}

/** The named back end, or else the fastest that loads. */
export async function loadBackend(name: AnyBackend['name'] | undefined): Promise<AnyBackend> {
  switch (name) {
    case 'native':
      return load(name, loadNative)
    case 'portable':
      return load(name, loadPortable)
    case undefined:
      return loadBackend('native').catch(() => loadBackend('portable'))
    default:
      throw new InvalidParametersError(`The back end must be 'native' or 'portable', but is '${String(name)}'`)
  }
}
