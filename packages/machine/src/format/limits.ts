// Outcomes depend on these, so they are part of version 1 of the format. docs/machine.md states them.

/** A command, a request, a result or a value, once encoded. */
export const MAX_DATA_BYTES = 2 ** 20
/** Far below the depth at which any runtime's stack overflows. */
export const MAX_DEPTH = 64
export const MAX_KEY_BYTES = 1024
export const MAX_ID_BYTES = 256
export const MAX_NAME_BYTES = 64
/** Of an error's text, in UTF-16 units. */
export const MAX_MESSAGE_LENGTH = 1024

/** What a row is charged besides its key and value: about what it takes in memory. */
export const ROW_BYTES = 128
export const MAX_COMMAND_WRITE_BYTES = 16 * 2 ** 20
/** A height's effects are in memory together. Past this, its other commands are put off, and their callers resend them. */
export const MAX_HEIGHT_BYTES = 64 * 2 ** 20

/** How far ahead a signed command may expire. Longer rides out more of an outage, and keeps more results. */
export const SIGNATURE_HEIGHTS = 4096
/** How long after its first run a command may be repeated under its id. */
export const ID_HEIGHTS = 65_536
export const CLIENT_RESULT_BYTES = 64 * 2 ** 20
/** A member may speak for many users. */
export const MEMBER_RESULT_BYTES = 512 * 2 ** 20
