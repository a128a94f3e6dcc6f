// One incident: what its series have in common, charts of the leading ones, and how it developed.

const STEPS_BEFORE = 30, STEPS_AFTER = 15; // the least that a small chart shows around an incident

// around is the time worth drawing, for a series whose points are step apart.
function around(incident, step, now) {
  const [from, to] = [startOf(incident), endOf(incident, now)];
  return {from: from - Math.max(to - from, STEPS_BEFORE * step), to: isOpen(incident) ? to : to + Math.max((to - from) / 2, STEPS_AFTER * step)};
}

// departure says how far a series went from normal, as a factor or a percentage where one makes sense.
function departure({direction, value, expected}) {
  if (direction === 'absent') return 'Stopped';
  const ratio = value / expected, arrow = direction === 'up' ? '↑' : '↓';
  if (!(expected > 0 && ratio >= 0 && ratio < 1e6)) return `${arrow} ${direction}`;
  return ratio >= 2 ? `${arrow} ${formatNumber(ratio, 2)}×` : `${arrow} ${formatNumber(100 * Math.abs(ratio - 1), 2)}%`;
}

const worstOf = (s) => s.direction === 'absent' ? [] : [s.value, s.expected].map((v) => formatTo(v, Math.abs(s.value - s.expected)));

// ownName leaves out the labels that the whole incident has.
function ownName({name, labels}, incident) {
  const own = Object.entries(labels).filter(([key, value]) => incident.series_count === 1 || incident.common?.[key] !== value);
  return seriesName({name, labels: Object.fromEntries(own)});
}

// SmallChart draws a series' values against what was normal, and links to its full chart.
class SmallChart {
  points = null;
  plot = svg('svg.plot', {role: 'img', 'aria-label': 'The values around the incident'});
  heading = h('header');
  message = h('p.message');

  constructor(series, signal) {
    this.series = series;
    this.node = h('a.card.small', {href: linkTo(series)}, this.heading, h('div.chart', this.plot, this.message));
    onResize(this.plot, () => this.draw(), signal);
    this.say('Loading…');
  }

  describe(listed, incident) {
    Object.assign(this, {listed, incident});
    refill(this.heading, [listed, incident.common], () => [h('h3', ownName(listed, incident)), h('strong', departure(listed))]);
    this.draw();
  }

  // say sets what stands in for a chart with nothing to draw.
  say(text) {
    fill(this.message, text);
  }

  set(points) {
    this.points = points.map(({t, value, expected}) => ({t, value, expected}));
    this.draw();
  }

  draw() {
    const {points, incident, listed} = this;
    const last = points?.at(-1)?.t, wanted = last !== undefined && around(incident, stepOf(points), last);
    const shown = wanted ? within(points, wanted, 0) : [];
    const drawable = shown.length > 1 && shown[0].t <= endOf(incident, last);
    this.plot.parentNode.classList.toggle('blank', !drawable);
    if (!drawable || this.plot.clientWidth === 0) return;
    const view = {from: shown[0].t, to: Math.max(shown.at(-1).t, endOf(incident, last))};
    const events = listed.direction === 'absent' ? [{type: 'absent', since: incident.started, t: endOf(incident, last)}] : [];
    if (view.to > view.from) drawPlot(this.plot, {points: shown, forecast: [], events, gap: gapIn(points)}, view);
  }
}

class IncidentView {
  charts = new Map(); // of the leading series, by identity
  heading = h('div.heading.incident', backLink(), h('h1', 'Incident'));
  notices = h('div.notices');
  grid = h('div.smalls');
  legend = h('ul.legend');
  details = h('div.pair');
  nodes = [this.heading, this.notices, this.grid, this.legend, this.details];

  constructor(signal) {
    this.signal = signal;
  }

  notify(text) {
    showNotices(this.notices, text);
  }

  set({incident, revisions}, now) {
    const state = course(incident, now), leading = incident.series.filter((s) => s.leading);
    setTitle(incident.title);
    this.heading.dataset.severity = this.grid.dataset.severity = incident.severity;
    refill(this.heading, [incident, state], () => [
      backLink(),
      h('p.standing', severityBadge(incident), h(isOpen(incident) ? 'b.phase.bad' : 'b.phase.good', state),
        h('span', `${plural(incident.series_count, 'series', 'series')} · began ${formatTime(startOf(incident))}`,
          !isOpen(incident) && ` · ended ${formatTime(endOf(incident))}`)),
      h('h1', h('bdi', incident.title)),
      incident.series_count > 1 && h('p.chips', Object.keys(incident.common ?? {}).length > 0
        ? [h('span', 'In common'), commonLabels(incident)] : h('span', 'Its series have no label in common.')),
    ]);
    this.charts = new Map(leading.map((s) => [s.series, this.charts.get(s.series) ?? new SmallChart(s.series, this.signal)]));
    refill(this.grid, [...this.charts.keys()], () => [...this.charts.values()].map((chart) => chart.node));
    for (const s of leading) this.charts.get(s.series).describe(s, incident);
    fill(this.legend, leading.length > 0 && [h('li.value', 'Value'), h('li.normal', 'Normal'), h('li.episode', 'Away from normal')]);
    refill(this.details, revisions, () => [listedCard(incident), revisionsCard(revisions)]);
  }
}

function listedCard(incident) {
  const columns = [['series', 'Series'], ['number', 'Change'], ['number', 'At worst'], ['number.wide', 'Normal']];
  const {series, series_count: count} = incident;
  return card('Series', [], table('listed', columns, series.map((s) => {
    const href = linkTo(s.series), [worst, normal] = worstOf(s);
    return h('tr', {onclick: followRow(href)},
      h('td.series', h('a', {href}, ownName(s, incident))), h('td.number', departure(s)), h('td.number', worst), h('td.number.wide', normal));
  })), series.length < count && h('footer', `The incident lists ${series.length} of its ${plural(count, 'series', 'series')}.`));
}

function revisionsCard(revisions) {
  const what = (r) => !isOpen(r) ? resolutionOf(r) : r.revision === 1 ? 'Opened' : 'Updated';
  const columns = [['time', 'Time'], ['what', 'News'], ['level', 'Severity'], ['number', 'Series']];
  return card('History', [], table('revisions', columns, revisions.map((r) => h('tr', {title: r.title},
    h('td', timeElement(r.ts)), h('td', what(r)), h('td', severityBadge(r)), h('td.number', formatCount(r.series_count))))));
}
