// The tiles and the palette. A tile takes its colour from the replica alone. Until then, a stroke shows as a dot.
import { COLOURS, COLUMNS, type Person, ROWS } from '../mosaic.js'
import { make, part, tinted } from './dom.js'

/** After this, a name stops hiding the tiles under it. */
const FLAG_MS = 8000

const ARROWS = new Map([
  ['ArrowLeft', -1],
  ['ArrowRight', 1],
  ['ArrowUp', -COLUMNS],
  ['ArrowDown', COLUMNS]
])

const cssOf = (colour: number): string => COLOURS[colour]?.[1] ?? ''
const placeOf = (tile: number): [number, number] => [tile % COLUMNS, Math.floor(tile / COLUMNS)]

/** The tiles after `from`, up to `to`. A quick hand skips some. */
function line(from: number, to: number): number[] {
  const [[x0, y0], [x1, y1]] = [placeOf(from), placeOf(to)]
  const steps = Math.max(Math.abs(x1 - x0), Math.abs(y1 - y0))
  const along = (start: number, end: number, step: number): number => Math.round(start + ((end - start) * step) / steps)
  return Array.from({ length: steps }, (_, i) => along(y0, y1, i + 1) * COLUMNS + along(x0, x1, i + 1))
}

export class Board {
  private readonly grid = part('tiles')
  private readonly tiles = Array.from({ length: COLUMNS * ROWS }, () => make('div', 'tile'))
  private readonly flags = new Map<string, HTMLElement>()
  private shown: Uint8Array | undefined
  private colour = 7
  private cursor = 0

  constructor(private readonly onPaint: (tile: number, colour: number) => void) {
    this.grid.style.setProperty('--columns', String(COLUMNS))
    this.grid.append(...this.tiles)
    this.grid.onpointerdown = (event) => {
      if (event.button !== 0) return
      this.grid.setPointerCapture(event.pointerId)
      this.paint(this.tileAt(event))
    }
    this.grid.onpointermove = (event) => {
      if (!this.grid.hasPointerCapture(event.pointerId)) return
      for (const tile of line(this.cursor, this.tileAt(event))) this.paint(tile)
    }
    this.grid.onkeydown = (event) => {
      const step = ARROWS.get(event.key)
      if (step !== undefined) this.moveTo((this.cursor + step + this.tiles.length) % this.tiles.length)
      else if (event.key === ' ' || event.key === 'Enter') this.paint(this.cursor)
      else return
      event.preventDefault()
    }
    this.moveTo(0)
    part('palette').append(...COLOURS.map(([name], colour) => this.swatch(name, colour)))
  }

  show(colours: Uint8Array): void {
    const lively = this.shown !== undefined && !matchMedia('(prefers-reduced-motion)').matches
    for (const [index, colour] of colours.entries()) {
      const tile = this.tiles[index]
      if (tile === undefined || this.shown?.[index] === colour) continue
      tile.style.backgroundColor = cssOf(colour)
      if (lively) tile.animate({ scale: [0.3, 1.25, 1] }, 320)
    }
    this.shown = colours
  }

  showPending(strokes: ReadonlyMap<number, number>): void {
    for (const [index, tile] of this.tiles.entries()) {
      const colour = strokes.get(index)
      tile.classList.toggle('pending', colour !== undefined)
      if (colour !== undefined) tile.style.setProperty('--pending', cssOf(colour))
    }
  }

  /** Puts each person's name where they last painted. */
  showPainters(people: Person[]): void {
    for (const [id, flag] of this.flags) {
      if (people.some((person) => person.id === id)) continue
      flag.remove()
      this.flags.delete(id)
    }
    for (const { id, name, lastTile } of people) {
      if (lastTile === null) continue
      const flag = this.flags.get(id) ?? part('flags').appendChild(tinted(id, make('span', 'flag')))
      this.flags.set(id, flag)
      const [x, y] = placeOf(lastTile)
      flag.textContent = name
      if (flag.dataset.tile === String(lastTile)) continue
      flag.dataset.tile = String(lastTile)
      for (const fading of flag.getAnimations()) fading.cancel()
      flag.animate({ opacity: [1, 0] }, { delay: FLAG_MS, duration: 500, fill: 'forwards' })
      flag.classList.toggle('flipped', x > COLUMNS / 2)
      Object.assign(flag.style, { left: `${(100 * (x + 0.5)) / COLUMNS}%`, top: `${(100 * (y + 0.5)) / ROWS}%` })
    }
  }

  private swatch(name: string, colour: number): HTMLElement {
    const input = make('input', 'swatch')
    Object.assign(input, { type: 'radio', name: 'colour', title: name, checked: colour === this.colour })
    input.style.backgroundColor = cssOf(colour)
    input.onchange = () => (this.colour = colour)
    return input
  }

  private tileAt({ clientX, clientY }: PointerEvent): number {
    const { left, top, width, height } = this.grid.getBoundingClientRect()
    const index = (share: number, count: number): number => Math.min(Math.max(Math.floor(share * count), 0), count - 1)
    return index((clientY - top) / height, ROWS) * COLUMNS + index((clientX - left) / width, COLUMNS)
  }

  private moveTo(tile: number): void {
    this.tiles[this.cursor]?.classList.remove('cursor')
    this.tiles[tile]?.classList.add('cursor')
    this.cursor = tile
  }

  private paint(tile: number): void {
    this.moveTo(tile)
    this.onPaint(tile, this.colour)
  }
}
