// Line charts on logarithmic axes, as SVG: panels side by side, on one vertical scale.
const PANEL = { width: 360, height: 280, gap: 36 }
const MARGIN = { left: 72, right: 24, top: 88, bottom: 56 }

const round = (number) => number.toFixed(1)
const text = (x, y, content, attributes = '') => `<text x="${round(x)}" y="${round(y)}" ${attributes}>${content}</text>`

function logScale([min, max], from, to) {
  return (value) => from + ((to - from) * Math.log(value / min)) / Math.log(max / min)
}

function line(points, { colour, dashes, width = 2 }) {
  const path = points.map((point) => point.map(round).join(',')).join(' ')
  const dashed = dashes === undefined ? '' : ` stroke-dasharray="${dashes}"`
  return `<polyline points="${path}" fill="none" stroke="${colour}" stroke-width="${width}"${dashed}/>`
}

/** Series differ in the size of their marks too, so that one shows through another on the same spot. */
function marks(points, { colour, radius }) {
  if (radius === undefined) return []
  return points.map(
    ([x, y]) =>
      `<circle cx="${round(x)}" cy="${round(y)}" r="${radius}" fill="none" stroke="${colour}" stroke-width="1.5"/>`
  )
}

/** Powers of ten around the data, with 2 and 5 between them where there is room. */
function verticalTicks(values) {
  const [min, max] = [Math.min(...values), Math.max(...values)]
  const steps = max / min > 2000 ? [1] : [1, 2, 5]
  const all = Array.from({ length: 20 }, (_, index) => steps.map((step) => Number(`${step}e${index - 5}`))).flat()
  return all.slice(
    all.findLastIndex((tick) => tick <= min),
    all.findIndex((tick) => tick >= max) + 1
  )
}

const formatTick = (tick) => (tick >= 1e6 ? `${tick / 1e6} M` : tick.toLocaleString('en-US'))

function drawPanel({ title, series, xTicks }, index, { xLabel, formatX }, yTicks) {
  const left = MARGIN.left + index * (PANEL.width + PANEL.gap)
  const [right, top, bottom] = [left + PANEL.width, MARGIN.top, MARGIN.top + PANEL.height]
  const x = logScale([xTicks[0], xTicks.at(-1)], left + 12, right - 12)
  const y = logScale([yTicks[0], yTicks.at(-1)], bottom, top)
  const grid = { colour: '#e2e2e2', width: 1 }
  const middle = 'text-anchor="middle"'
  return [
    text((left + right) / 2, top - 12, title, `${middle} font-weight="bold"`),
    text((left + right) / 2, bottom + 40, xLabel, middle),
    ...xTicks.flatMap((tick) => [
      line(
        [
          [x(tick), top],
          [x(tick), bottom]
        ],
        grid
      ),
      text(x(tick), bottom + 18, formatX(tick), middle)
    ]),
    ...yTicks.map((tick) =>
      line(
        [
          [left, y(tick)],
          [right, y(tick)]
        ],
        grid
      )
    ),
    ...(index === 0 ? yTicks.map((tick) => text(left - 6, y(tick) + 4, formatTick(tick), 'text-anchor="end"')) : []),
    ...series.flatMap(({ points, style }) => {
      const placed = points.map(([across, up]) => [x(across), y(up)])
      return [line(placed, style), ...marks(placed, style)]
    })
  ]
}

function drawLegend(legend) {
  let left = MARGIN.right
  return legend.flatMap(([name, style]) => {
    const at = left
    left += 48 + 6.2 * name.length
    return [
      line(
        [
          [at, 46],
          [at + 28, 46]
        ],
        style
      ),
      ...marks([[at + 14, 46]], style),
      text(at + 34, 50, name)
    ]
  })
}

export function chart(figure) {
  const { title, yLabel, panels, legend } = figure
  const width = MARGIN.left + panels.length * (PANEL.width + PANEL.gap) - PANEL.gap + MARGIN.right
  const height = MARGIN.top + PANEL.height + MARGIN.bottom
  const yTicks = verticalTicks(panels.flatMap(({ series }) => series.flatMap(({ points }) => points.map(([, y]) => y))))
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" font-family="sans-serif" font-size="12" fill="#222" role="img">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    text(MARGIN.left, 24, title, 'font-size="15" font-weight="bold"'),
    text(-(MARGIN.top + PANEL.height / 2), 16, yLabel, 'transform="rotate(-90)" text-anchor="middle"'),
    ...drawLegend(legend),
    ...panels.flatMap((panel, index) => drawPanel(panel, index, figure, yTicks)),
    '</svg>\n'
  ].join('\n')
}
