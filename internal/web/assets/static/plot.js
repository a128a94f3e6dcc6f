// Drawing a series. A point is {t, value, mean, stddev, outlier, changepoint, expected}: one from the warm-up
// has no mean, one of a forecast has no value, and only one in an episode has `expected`, which is what was normal.

const SIGMAS = 3; // the model calls a point an outlier beyond this many standard deviations

const lower = (p) => p.mean - SIGMAS * p.stddev;
const upper = (p) => p.mean + SIGMAS * p.stddev;
const predicted = (p) => p.mean !== undefined;
const inEpisode = (p) => p.expected !== undefined;

// firstFrom returns the index of the first point at or after t.
function firstFrom(points, t) {
  let low = 0;
  for (let high = points.length; low < high;) {
    const middle = (low + high) >> 1;
    if (points[middle].t < t) low = middle + 1;
    else high = middle;
  }
  return low;
}

// within returns the points of a view, and `beyond` more on each side.
function within(points, {from, to}, beyond) {
  return points.slice(Math.max(firstFrom(points, from) - beyond, 0), firstFrom(points, Math.floor(to) + 1) + beyond);
}

const quantile = (values, share) => Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];

const intervals = (points) => points.slice(1).map((p, i) => p.t - points[i].t);

// stepOf returns the usual time between two points.
const stepOf = (points) => quantile(intervals(points), 0.5) || MINUTE;

// gapIn returns the longest time between two points that is still drawn as a line.
const gapIn = (points) => 10 * quantile(intervals(points), 0.95) || Infinity;

// valueRange fits every value and what was normal, and the band unless it would dwarf them, as it does after a restart.
function valueRange(points) {
  const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
  const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
  const values = [...points.map((p) => p.value ?? p.mean), ...points.filter(inEpisode).map((p) => p.expected)];
  const banded = points.filter(predicted);
  const [low, high] = [least(values), greatest(values)];
  const reach = Math.max((high - low) / 3, 1.5 * SIGMAS * quantile(banded.map((p) => p.stddev), 0.5) || 0);
  return padded(
    Math.min(low, Math.max(least(banded.map(lower)), low - reach)),
    Math.max(high, Math.min(greatest(banded.map(upper)), high + reach)));
}

// runs splits points at their gaps. Each run is a list of columns, and a column holds the points that fall on one pixel.
function runs(points, x, gap) {
  const all = [];
  points.forEach((p, i) => {
    const before = points[i - 1];
    if (!before || (p.t - before.t > gap && x(p.t) - x(before.t) > 4)) all.push([[p]]);
    else if (Math.floor(x(p.t)) !== Math.floor(x(before.t))) all.at(-1).push([p]);
    else all.at(-1).at(-1).push(p);
  });
  return all;
}

const lowest = (points, of) => points.reduce((a, b) => of(b) < of(a) ? b : a);
const highest = (points, of) => lowest(points, (p) => -of(p));

// Browsers draw badly what lies very far off the screen.
const pixel = (v) => Math.max(-1e5, Math.min(v, 1e5)).toFixed(1);
const pathThrough = (corners) => 'M' + corners.map(([x, y]) => pixel(x) + ' ' + pixel(y)).join('L');

// line keeps the lowest and the highest of each pixel, so that no spike is lost.
function line(name, runs, x, y, of) {
  const extremes = (column) => column.length === 1 ? column : [lowest(column, of), highest(column, of)].sort((a, b) => a.t - b.t);
  const d = runs.map((run) => pathThrough(run.flatMap(extremes).map((p) => [x(p.t), y(of(p))])) + 'h0.1'); // so a lone point shows as a dot
  return svg('path.' + name, {d: d.join('')});
}

function band(name, runs, x, y) {
  const d = runs.map((run) => pathThrough([
    ...run.map((column) => [x(column[0].t), y(upper(highest(column, upper)))]),
    ...run.map((column) => [x(column[0].t), y(lower(lowest(column, lower)))]).reverse(),
  ]) + 'Z');
  return svg('path.' + name, {d: d.join('')});
}

// thinned keeps the first of the marks that would be drawn over each other.
function thinned(marks, place) {
  const taken = new Set();
  return marks.filter((mark) => {
    const at = place(mark), free = !taken.has(at);
    taken.add(at);
    return free;
  });
}

const MOST_OUTLIERS = 400; // more would hide the values; zooming in brings them back

// drawFlags marks outliers and model restarts. Where there are many, the marks are smaller.
function drawFlags(points, x, y, box) {
  const outliers = thinned(points.filter((p) => p.outlier), (p) => [x(p.t) >> 2, y(p.value) >> 2].join());
  const changes = thinned(points.filter((p) => p.changepoint), (p) => x(p.t) >> 2);
  const top = changes.length > 12 ? box.bottom - 8 : box.top;
  const [ring, r] = outliers.length > 80 ? ['circle.outlier.crowded', 1.3] : ['circle.outlier', 2.6];
  return [
    changes.map((p) => svg('line.changepoint', {x1: x(p.t), x2: x(p.t), y1: top, y2: box.bottom})),
    outliers.length <= MOST_OUTLIERS && outliers.map((p) => svg(ring, {cx: x(p.t), cy: y(p.value), r})),
  ];
}

// episodesIn returns each episode's points, and the time at which it was over.
function episodesIn(points, gap) {
  const episodes = [];
  points.forEach((p, i) => {
    if (!inEpisode(p)) return;
    if (i === 0 || !inEpisode(points[i - 1])) episodes.push({points: []});
    episodes.at(-1).points.push(p);
    episodes.at(-1).end = points[i + 1]?.t - p.t <= gap ? points[i + 1].t : p.t;
  });
  return episodes;
}

// drawShading shades the episodes, and the time from each event's `since` to the event. Overlaps are no darker.
function drawShading(episodes, events, x, box) {
  const edges = (times) => times.map((t, i) => Math.max(box.left, Math.min(x(t) + (i === 0 ? -1 : 1), box.right)));
  const shade = (name, spans) => thinned(spans.map(edges), (pair) => pair.map(Math.round).join())
    .map(([left, right]) => svg('rect.' + name, {x: left, width: Math.max(right - left, 0), y: box.top, height: box.bottom - box.top}));
  return svg('g.shading', shade('episode', episodes.map(({points, end}) => [points[0].t, end])), shade('onset', events.map((e) => [Date.parse(e.since), e.t])));
}

function drawEvents(events, selected, x, y, box) {
  const ranked = [...events].sort((a, b) => (b.id === selected) - (a.id === selected) || b.score - a.score);
  return thinned(ranked, (e) => x(e.t) >> 3).reverse().map((e) => {
    const at = x(e.t);
    return svg(e.id === selected ? 'g.event.selected' : 'g.event',
      svg('path', {d: `M${at} ${box.top}l-5 -8h10z`}),
      e.type !== 'absent' && svg('circle', {cx: at, cy: y(e.value), r: e.id === selected ? 6 : 4.5}));
  });
}

// drawPlot fills an <svg> with a view of the data, and returns its box and scales.
function drawPlot(canvas, {points, forecast, events, gap}, view, selected) {
  const {clientWidth: width, clientHeight: height} = canvas;
  const [past, ahead] = [within(points, view, 1), within(forecast, view, 1)];
  const seen = [...within(points, view, 0), ...within(forecast, view, 0)];
  const raised = events.filter((e) => e.t >= view.from && e.t <= view.to);
  const [low, high] = valueRange([...(seen.length > 0 ? seen : [...past, ...ahead]), ...raised.filter((e) => e.type !== 'absent').map(({value}) => ({value}))]);
  const yTicks = valueTicks(low, high, Math.max(Math.round(height / 65), 3));
  const box = {left: marginFor(yTicks), right: width - 2, top: 12, bottom: height - 38};
  const x = scale(view.from, view.to, box.left, box.right), y = scale(low, high, box.bottom, box.top);
  const expected = runs(past.filter(predicted), x, gap), future = runs(ahead, x, Infinity);
  const inner = {x: box.left, y: box.top, width: box.right - box.left, height: box.bottom - box.top};
  const episodes = episodesIn(past, gap);
  const dense = past.length > 1.5 * inner.width;

  fill(canvas,
    drawAxes(box, x, timeTicks(view.from, view.to, Math.max(inner.width / 85, 3)), y, yTicks),
    svg('svg', {...inner, viewBox: Object.values(inner).join(' ')}, // a nested <svg> clips what lies outside it
      drawShading(episodes, raised, x, box),
      band('band', expected, x, y), !dense && line('mean', expected, x, y, (p) => p.mean),
      band('band.ahead', future, x, y), line('mean.ahead', future, x, y, (p) => p.mean),
      line('normal', episodes.flatMap((episode) => runs(episode.points, x, gap)), x, y, (p) => p.expected),
      line(dense ? 'value.dense' : 'value', runs(past, x, gap), x, y, (p) => p.value),
      drawFlags(past, x, y, box)),
    drawEvents(raised, selected, x, y, box));
  return {box, x, y};
}

// drawStrip draws all the data small, with the view marked, and returns its time scale.
function drawStrip(canvas, {points, events, gap}, whole, view, {left, right}) {
  const height = canvas.clientHeight, value = (p) => p.value;
  const x = scale(whole.from, whole.to, left, right);
  const y = points.length > 0 && scale(...padded(lowest(points, value).value, highest(points, value).value), height - 3, 5);
  const marks = thinned(events.filter((e) => e.t >= whole.from && e.t <= whole.to), (e) => x(e.t) >> 1);
  fill(canvas,
    svg('rect.track', {x: left, width: right - left, height, rx: 4}),
    line('trace', runs(points, x, gap), x, y, value),
    marks.map((e) => svg('rect.tick', {x: x(e.t) - 1, width: 2, height: 5})),
    view !== whole && svg('rect.window', {x: x(view.from) - 1, width: x(view.to) - x(view.from) + 2, y: 0.5, height: height - 1, rx: 2}));
  return x;
}
