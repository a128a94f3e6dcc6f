// Incidents as bars over time, in a lane for each severity.

const ROW_HEIGHT = 22, LEAST_BAR = 5, TITLED_BAR = 160; // pixels
const MOST_ROWS = {critical: 5, warning: 5, info: 2};

class Timeline {
  canvas = svg('svg', {role: 'group', 'aria-label': 'Incidents over time'});
  ruler = h('div'); // watched for resizes in place of the canvas, which changes its own height when it is drawn
  node = h('div.timeline', this.ruler, this.canvas);

  constructor(signal) {
    onResize(this.ruler, () => this.draw(), signal);
  }

  set(incidents, span) {
    Object.assign(this, {incidents, span});
    this.draw();
  }

  draw() {
    const {incidents, span, canvas} = this, width = canvas.clientWidth;
    if (!incidents || width === 0) return;
    const box = {left: 64, right: width - 2, top: 0, bottom: 0};
    const x = scale(span.from, span.to, box.left, box.right);
    const lanes = SEVERITIES.map((severity) => {
      const bars = stack(incidents.filter((i) => i.severity === severity).map((incident) => {
        const left = Math.round(Math.max(box.left, Math.min(x(startOf(incident)), box.right - LEAST_BAR)));
        return {incident, left, right: Math.round(Math.min(box.right, Math.max(x(endOf(incident, span.to)), left + LEAST_BAR)))};
      }), MOST_ROWS[severity]);
      const top = box.bottom;
      box.bottom += 8 + ROW_HEIGHT * (1 + Math.max(0, ...bars.map((bar) => bar.row)));
      return {severity, bars, top};
    });
    const ticks = timeTicks(span.from, span.to, Math.max(width / 110, 3));
    canvas.style.height = box.bottom + 38 + 'px';
    refill(canvas, [lanes, ticks.map(({at}) => Math.round(x(at)))], () => [drawAxes(box, x, ticks, null, []), lanes.map(({severity, bars, top}) => [
      svg('g.axes', svg('line', {x1: 0, x2: box.right, y1: top + 0.5, y2: top + 0.5}), svg('text', {x: 0, y: top + 19}, capital(severity))),
      bars.map((bar) => drawBar(bar, top + 6 + ROW_HEIGHT * bar.row)),
    ])]);
  }
}

// stack gives each bar the first row in which it overlaps no other, or else the last.
function stack(bars, rows) {
  const ends = Array(rows).fill(-Infinity);
  return bars.sort((a, b) => a.left - b.left).map((bar) => {
    const free = ends.findIndex((end) => end < bar.left), row = free < 0 ? rows - 1 : free;
    ends[row] = Math.max(ends[row], bar.right);
    return {...bar, row};
  });
}

function drawBar({incident, left, right, row}, y) {
  const size = {width: right - left, height: ROW_HEIGHT - 4};
  const titled = size.width > TITLED_BAR && row < MOST_ROWS[incident.severity] - 1; // bars overlap in the last row
  // The nested <svg> clips a title that is longer than its bar.
  return svg('a.span', {href: linkToIncident(incident.id), 'data-severity': incident.severity, tabindex: -1},
    svg('title', incident.title),
    svg('svg', {x: left, y, ...size}, svg('rect', {...size, rx: 3}), titled && svg('text', {x: 6, y: 13}, incident.title)));
}
