// `fromHex` is for text that has passed `hexField`.
export { fromHex, toHex } from '#platform'
