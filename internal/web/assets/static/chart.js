// A chart that answers to pointer and keyboard: values on hover, zoom and pan.

class Chart {
  data = {points: [], forecast: [], events: [], gap: Infinity};
  zoomed = null; // {from, to}, or null for all the data
  selected = ''; // the id of an event
  frame = null; // the box and scales of what is drawn
  pointed = null; // the point that the tip is about
  drag = null; // the pixel at which a drag began

  constructor(signal) {
    this.plot = svg('svg.plot', {
      tabindex: 0, role: 'application',
      'aria-label': 'Chart. Left and right arrows read the points, plus and minus zoom, 0 shows all.',
      onpointerdown: (e) => this.press(e),
      onpointermove: (e) => this.move(e),
      onpointerup: (e) => this.release(e),
      onpointercancel: () => this.leave(),
      onpointerleave: (e) => e.pointerType === 'mouse' && this.leave(),
      onblur: () => this.leave(),
      ondblclick: () => this.show(null),
      onkeydown: (e) => this.key(e),
    });
    this.plot.addEventListener('wheel', (e) => this.wheel(e), {passive: false});
    this.strip = svg('svg.strip', {'aria-hidden': 'true', onpointerdown: (e) => this.pan(e), onpointermove: (e) => this.pan(e)});
    this.overlay = svg('g');
    this.tip = h('div.tip', {hidden: true, 'aria-live': 'polite'});
    this.message = h('div.message', empty('Loading…'));
    this.reset = h('button.reset', {onclick: () => this.show(null)}, 'Show all');
    this.controls = [
      h('button', {'aria-label': 'Zoom in', onclick: () => this.zoom(1 / 2)}, '+'),
      h('button', {'aria-label': 'Zoom out', onclick: () => this.zoom(2)}, '−'),
      this.reset,
    ];
    this.legend = h('ul.legend');
    this.node = h('figure.chart', this.plot, this.strip, this.legend, this.message, this.tip);
    onResize(this.plot, () => this.draw(), signal);
  }

  // set replaces any of points, forecast and events.
  set(data) {
    Object.assign(this.data, data, data.points && {gap: gapIn(data.points)});
    this.draw();
  }

  // say sets what stands in for a chart with nothing to draw.
  say(title, detail) {
    fill(this.message, empty(title, detail));
  }

  // select marks an event and closes in on it.
  select(event) {
    this.selected = event?.id;
    const {points} = this.data;
    if (!event || !(points[0]?.t <= event.t)) return this.show(null);
    const around = (t, steps) => points[Math.max(0, Math.min(firstFrom(points, t) + steps, points.length - 1))].t;
    const from = around(Date.parse(event.since), -90);
    this.show({from, to: Math.max(around(event.t, 45), event.t + (event.t - from) / 4)});
  }

  // whole returns the view that holds all the data.
  whole() {
    const {points, forecast, events} = this.data;
    const from = (points[0] ?? forecast[0]).t;
    const to = events.reduce((t, e) => Math.max(t, e.t), Math.max(points.at(-1)?.t ?? from, forecast.at(-1)?.t ?? from));
    return to > from ? {from, to} : {from: from - SECOND, to: to + SECOND};
  }

  // show moves to a view, which it keeps inside the data.
  show(view) {
    this.zoomed = null;
    if (view) {
      const whole = this.whole(), width = Math.max(view.to - view.from, 5);
      const from = Math.max(whole.from, Math.min(view.from, whole.to - width));
      if (width < whole.to - whole.from) this.zoomed = {from, to: from + width};
    }
    this.pointed = null;
    this.draw();
  }

  zoom(factor, centre) {
    if (!this.frame) return;
    const {from, to} = this.zoomed ?? this.whole();
    centre ??= (from + to) / 2;
    this.show({from: centre - factor * (centre - from), to: centre + factor * (to - centre)});
  }

  draw() {
    const {points, forecast, events} = this.data;
    const drawable = points.length + forecast.length > 0;
    this.node.classList.toggle('blank', !drawable);
    for (const button of this.controls) button.disabled = !drawable || (button === this.reset && !this.zoomed);
    this.frame = null;
    if (!drawable || this.plot.clientWidth === 0) return;
    const whole = this.whole(), view = this.zoomed ?? whole;
    this.frame = drawPlot(this.plot, this.data, view, this.selected);
    this.frame.strip = drawStrip(this.strip, this.data, whole, view, this.frame.box);
    this.plot.append(this.overlay);
    const keys = [
      ['value', 'Value', points.length], ['band', 'Expected ± 3σ', points.some(predicted)], ['ahead', 'Forecast', forecast.length],
      ['outlier', 'Outside the band', points.some((p) => p.outlier)], ['changepoint', 'Model restart', points.some((p) => p.changepoint)],
      ['event', 'Event', events.length], ['episode', 'Away from normal', points.some(inEpisode)], ['normal', 'Normal', points.some(inEpisode)],
    ];
    fill(this.legend, keys.map(([name, text, shown]) => shown > 0 && h('li.' + name, text)), h('li.hint', 'Drag to zoom'));
    if (this.drag === null) this.point(this.pointed);
  }

  pixelOf(e) {
    const {left, right} = this.frame.box;
    return Math.max(left, Math.min(e.clientX - this.plot.getBoundingClientRect().left, right));
  }

  press(e) {
    if (!this.frame || e.button !== 0) return;
    this.move(e);
    this.drag = this.pixelOf(e);
    this.plot.setPointerCapture(e.pointerId);
  }

  move(e) {
    if (!this.frame) return;
    const at = this.pixelOf(e), {top, bottom} = this.frame.box;
    if (this.drag === null) return this.point(this.nearest(at, e.clientY - this.plot.getBoundingClientRect().top));
    this.point(null);
    fill(this.overlay, svg('rect.window', {x: Math.min(at, this.drag), width: Math.abs(at - this.drag), y: top, height: bottom - top}));
  }

  release(e) {
    if (this.drag === null || !this.frame) return;
    const [start, end] = [this.drag, this.pixelOf(e)].sort((a, b) => a - b);
    this.drag = null;
    if (end - start > 8) this.show({from: this.frame.x.invert(start), to: this.frame.x.invert(end)});
    else this.move(e);
  }

  leave() {
    this.drag = null;
    this.point(null);
  }

  // wheel leaves plain scrolling to the page. A pinch on a touchpad arrives with ctrlKey.
  wheel(e) {
    if (!e.ctrlKey || !this.frame) return;
    e.preventDefault();
    this.zoom(Math.exp(Math.max(-0.5, Math.min(e.deltaY / 100, 0.5))), this.frame.x.invert(this.pixelOf(e)));
  }

  pan(e) {
    if (e.buttons !== 1 || !this.zoomed || !this.frame) return;
    this.strip.setPointerCapture(e.pointerId);
    this.centre(this.frame.strip.invert(this.pixelOf(e)));
  }

  centre(t) {
    const half = (this.zoomed.to - this.zoomed.from) / 2;
    this.show({from: t - half, to: t + half});
  }

  key(e) {
    if (!this.frame || e.ctrlKey || e.metaKey || e.altKey) return;
    const action = {
      ArrowLeft: () => this.step(-1), ArrowRight: () => this.step(1), 0: () => this.show(null),
      '+': () => this.zoom(1 / 2, this.pointed?.t), '-': () => this.zoom(2, this.pointed?.t),
    }[e.key === '=' ? '+' : e.key];
    if (action) e.preventDefault();
    action?.();
  }

  // step moves the tip to the next point or the one before, and pans if that is out of view.
  step(by) {
    const all = [...this.data.points, ...this.data.forecast], view = this.zoomed ?? this.whole();
    const start = all.includes(this.pointed) ? all.indexOf(this.pointed) + by : firstFrom(all, (view.from + view.to) / 2);
    const next = all[Math.max(0, Math.min(start, all.length - 1))];
    if (next.t < view.from || next.t > view.to) this.centre(next.t);
    this.point(next);
  }

  // nearest prefers, among the points close in time, the one closest to the pointer: a spike is one pixel wide.
  nearest(px, py) {
    const {x, y, box} = this.frame;
    const near = {from: x.invert(px - 5), to: x.invert(px + 5)};
    const candidates = [...within(this.data.points, near, 1), ...within(this.data.forecast, near, 1)]
      .filter((p) => x(p.t) >= box.left && x(p.t) <= box.right);
    const distance = (p) => Math.abs(x(p.t) - px) > 5 ? 1e6 + Math.abs(x(p.t) - px) : Math.hypot(x(p.t) - px, y(p.value ?? p.mean) - py);
    return candidates.length > 0 ? lowest(candidates, distance) : null;
  }

  // point shows the tip for a point, or hides it for null.
  point(p) {
    this.pointed = p;
    this.tip.hidden = !p;
    if (!p) return fill(this.overlay);
    const {x, y, box} = this.frame, at = x(p.t);
    fill(this.overlay,
      svg('line.crosshair', {x1: at, x2: at, y1: box.top, y2: box.bottom}),
      svg('circle.pointed', {cx: at, cy: y(p.value ?? p.mean), r: 6}));
    fill(this.tip, describePoint(p, this.data.events.filter((e) => e.t === p.t)));
    const width = this.tip.offsetWidth;
    this.tip.style.left = Math.max(0, at + width + 14 < box.right ? at + 14 : at - width - 14) + 'px';
  }
}

function describePoint(p, events) {
  const number = (value) => formatTo(value, p.stddev);
  const row = (label, text) => h('div', h('span', label), ' ', h('b', text));
  return [
    h('time', formatTime(p.t)),
    p.value !== undefined && row('Value', number(p.value)),
    inEpisode(p) && row('Normal', number(p.expected)),
    predicted(p) ? [
      row(p.value === undefined ? 'Forecast' : 'Expected', number(p.mean)),
      row('Band', `${number(lower(p))} to ${number(upper(p))}`),
    ] : h('p', 'Warm-up: no prediction yet'),
    events.map((e) => h('p.raised', `${eventKind(e)} event, score ${e.score.toFixed(2)}`)),
    events.length === 0 && p.outlier && h('p', `${p.changepoint ? 'Model restart' : 'Outside the band'}, with no event`),
  ];
}
