// A registry of named files, such as a team's releases. It records who published each version, and forgets none.
// A name belongs to the member that first published it.
//
//   dare execute '{"publish": "app.tar.gz", "sha256": "…", "note": "First release"}' --home H
//   dare query '{"history": "app.tar.gz"}' --home H
//   dare query '{"prefix": "app"}' --home H

const PAGE = 100

/** Padded, since keys are ordered as text. No name has a newline, so no name's keys lie among another's. */
const versionKey = (name, version) => `version/${name}\n${String(version).padStart(10, '0')}`

function checkName(name) {
  if (typeof name === 'string' && /^[^\n]{1,200}$/.test(name)) return name
  throw new Error('A name is one line of 1 to 200 characters')
}

async function values(entries) {
  const found = []
  for await (const [, value] of entries) found.push(value)
  return found
}

export default {
  name: 'registry',

  async apply(state, command, { caller, height }) {
    const { publish, sha256, note = '' } = Object(command)
    const name = checkName(publish)
    if (typeof sha256 !== 'string' || !/^[0-9a-f]{64}$/i.test(sha256)) throw new Error('sha256 takes 64 hex digits')
    if (typeof note !== 'string' || note.length > 1000) throw new Error('A note is text of at most 1,000 characters')
    const latest = await state.get(`latest/${name}`)
    if (latest !== undefined && latest.by !== caller) throw new Error(`${name} belongs to ${latest.by}`)

    const entry = { name, version: (latest?.version ?? 0) + 1, sha256: sha256.toLowerCase(), note, by: caller, height }
    state.put(`latest/${name}`, entry)
    state.put(versionKey(name, entry.version), entry)
    return entry
  },

  /** Each answer is one page. `after` is the last version, or the last name, of the page before. */
  query(state, request) {
    const { history, prefix = '', after } = Object(request)
    if (history !== undefined) {
      const name = checkName(history)
      return values(state.list({ prefix: `version/${name}\n`, gt: versionKey(name, after ?? 0), limit: PAGE }))
    }
    return values(state.list({ prefix: `latest/${prefix}`, gt: `latest/${after ?? ''}`, limit: PAGE }))
  }
}
