/**
 * A command's id as a header can carry it: a byte that is not visible ASCII becomes `%XX`. Both ends apply it, so an id is
 * the same from `--id` and from curl.
 */
export const escapeId = (bytes: Buffer): string =>
  bytes
    .toString('latin1')
    .replace(/[^!-~]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`)
