// The package has no types before 1.6.0, and that version needs Node-API 10: loading it ends a process of Node 20.
declare module 'fs-native-extensions' {
  const addon: {
    tryLock: (fd: number, offset: number, length: number) => boolean
    unlock: (fd: number, offset: number, length: number) => void
  }
  export default addon
}
