// Module hooks that plant one bug in core's build as it loads.
let bug

export function initialize(data) {
  bug = data
}

export async function load(url, context, next) {
  const loaded = await next(url, context)
  const [file, original, replacement] = bug
  if (!url.endsWith(`/core/dist/${file}`)) return loaded
  const parts = String(loaded.source).split(original)
  if (parts.length !== 2) throw new Error(`${file} has ${parts.length - 1} places with: ${original}`)
  return { ...loaded, source: parts.join(replacement) }
}
