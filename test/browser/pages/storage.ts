// The least that shows whether a profile lasts.
const open = (): Promise<IDBDatabase> =>
  new Promise((resolve) => {
    const request = indexedDB.open('harness')
    request.onupgradeneeded = () => request.result.createObjectStore('notes')
    request.onsuccess = () => resolve(request.result)
  })

export async function write(note: string): Promise<void> {
  const transaction = (await open()).transaction('notes', 'readwrite', { durability: 'strict' })
  transaction.objectStore('notes').put(note, 'note')
  await new Promise((resolve) => (transaction.oncomplete = resolve))
}

export async function read(): Promise<string> {
  const request = (await open()).transaction('notes').objectStore('notes').get('note')
  await new Promise((resolve) => (request.onsuccess = resolve))
  if (request.result === undefined) throw new RangeError('There is no note')
  return request.result
}
