// Scales, and where their ticks go.

// scale maps [from, to] to the pixels [start, end]. It halves the values first, since to - from could overflow.
function scale(from, to, start, end) {
  const toPixel = (value) => start + (end - start) * ((value / 2 - from / 2) / (to / 2 - from / 2));
  toPixel.invert = (pixel) => from + (to - from) * (pixel - start) / (end - start);
  return toPixel;
}

// valueTicks returns about `wanted` round values, with their texts.
function valueTicks(low, high, wanted) {
  const rough = high / wanted - low / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * rough);
  const first = Math.ceil(low / step);
  return Array.from({length: 2 * wanted}, (_, i) => (first + i) * step)
    .filter((at) => at <= high)
    .map((at) => ({at, text: formatTo(at, step)}));
}

const TIME_STEPS = [
  1, 2, 5, 10, 20, 50, 100, 200, 500,
  ...[1, 2, 5, 10, 15, 30].map((n) => n * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 4, 7, 14].map((n) => n * DAY),
];

// timeTicks returns at most about `wanted` round times. The first tick of each day has the date under it,
// or, if the ticks are days or months, the first of each year has the year.
function timeTicks(from, to, wanted) {
  const step = TIME_STEPS.find((step) => (to - from) / step <= wanted);
  const times = step ? everyStep(from, to, step) : everyMonth(from, to, wanted);
  const year = (t) => String(wallClock(t).getUTCFullYear());
  const [text, context] = step < DAY ? [(t) => formatClock(t, step), formatDate]
    : step ? [formatDay, year] : [(t) => MONTHS[wallClock(t).getUTCMonth()], year];
  return times.filter((t) => t >= from && t <= to).map((at, i, shown) =>
    ({at, text: text(at), under: (i === 0 || context(at) !== context(shown[i - 1])) && context(at)}));
}

const fromWallClock = (wall) => wall - zoneOffset(wall - zoneOffset(wall));

function everyStep(from, to, step) {
  const monday = 4 * DAY; // 5 January 1970, so that weekly ticks fall on Mondays
  const times = new Set();
  for (let wall = monday + Math.floor((wallClock(from) - monday) / step) * step; wall <= +wallClock(to) + step; wall += step) {
    times.add(fromWallClock(wall));
  }
  return [...times];
}

function everyMonth(from, to, wanted) {
  const step = [1, 2, 3, 6, 12, 24, 60, 120, 600].find((months) => (to - from) / (months * 30 * DAY) <= wanted) ?? 1200;
  const times = [];
  for (let month = Math.floor(12 * wallClock(from).getUTCFullYear() / step) * step; !(times.at(-1) > to); month += step) {
    times.push(fromWallClock(Date.UTC(Math.floor(month / 12), month % 12)));
  }
  return times;
}

// marginFor is the room that the texts of value ticks need.
const marginFor = (ticks) => 14 + 7 * Math.max(2, ...ticks.map((tick) => tick.text.length));

// drawAxes draws the grid and its texts for a box of {left, right, top, bottom}.
function drawAxes(box, x, xTicks, y, yTicks) {
  const crisp = (pixel) => Math.round(pixel) + 0.5;
  return svg('g.axes',
    yTicks.map(({at, text}) => [
      svg('line', {x1: box.left, x2: box.right, y1: crisp(y(at)), y2: crisp(y(at))}),
      svg('text.value', {x: box.left - 8, y: y(at) + 4, 'text-anchor': 'end'}, text),
    ]),
    svg('line.base', {x1: box.left, x2: box.right, y1: crisp(box.bottom), y2: crisp(box.bottom)}),
    xTicks.map(({at, text, under}) => {
      const place = {x: x(at), 'text-anchor': x(at) > box.right - 30 ? 'end' : 'middle'};
      return [
        svg('line.base', {x1: crisp(x(at)), x2: crisp(x(at)), y1: box.bottom, y2: box.bottom + 5}),
        svg('text', {...place, y: box.bottom + 18}, text),
        under && svg('text', {...place, y: box.bottom + 32}, under),
      ];
    }));
}

// padded widens [low, high] by a margin, so that even a constant series has a range to be drawn in.
function padded(low, high) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const air = Math.max(high - low > 1e-13 * size ? 0.06 * high - 0.06 * low : 0.01 * size || 1, 1e-305);
  return [Math.max(low - air, -Number.MAX_VALUE), Math.min(high + air, Number.MAX_VALUE)];
}
