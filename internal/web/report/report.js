// A report: the views of the live page, on data that is in the file.

const report = JSON.parse(byId('data').textContent);
const charts = new Map(report.charts.map((chart) => [chart.series, chart]));
const events = report.events.map(timed);
const incidents = report.incidents.map(({incident}) => incident);
const single = report.run.series === 1 && charts.size === 1;

function pointsOf(rows) {
  let t = 0;
  return rows.map(([step, value, mean, stddev, flags, expected]) =>
    ({t: t += step, value, mean, stddev, expected, outlier: (flags & 1) > 0, changepoint: (flags & 2) > 0}));
}

const eventsOf = (series) => events.filter((e) => e.series === series);

function chartData({series, points, forecast}) {
  return {points: pointsOf(points), forecast: pointsOf(forecast).map(({t, mean, stddev}) => ({t, mean, stddev})), events: eventsOf(series)};
}

function summary() {
  const {points, series, unreadable} = report.run;
  const all = Object.values(points).reduce((sum, n) => sum + n, 0);
  const skipped = Object.entries({...points, unreadable})
    .filter(([outcome, n]) => n > 0 && outcome !== 'predicted' && outcome !== 'warming_up')
    .map(([outcome, n]) => `${formatCount(n)} ${outcome.replace('_', ' ')}`);
  const cut = report.all_events > events.length;
  return [
    tiles([
      ['Events', formatCount(report.all_events), cut ? `the top ${formatCount(events.length)} are listed` : events.length > 0 ? `highest score ${events[0].score.toFixed(2)}` : 'none raised'],
      ['Series', formatCount(series), charts.size < series ? `the top ${formatCount(charts.size)} have charts` : report.run.settings],
      ['Points', formatCount(all), `${formatCount(points.predicted ?? 0)} predicted`],
      report.last === 0 ? ['Period', '–', 'no usable point']
        : ['Period', formatDuration(report.last - report.first), `${formatDate(report.first)} to ${formatDate(report.last)}`],
    ]),
    skipped.length > 0 && h('p.notice', `Skipped: ${skipped.join(', ')}.`),
  ];
}

const noEvents = () => ['No events', report.run.points.predicted > 0 ? 'Nothing was worth an alert.' : 'No series had enough points to finish its warm-up.'];

// matcher finds texts that hold every word of a search, in any case. As in the API, zone=b finds zone="b".
function matcher(search) {
  const words = search.toLowerCase().split(/\s+/);
  return (text) => words.every((word) => [word, word.replace('=', '="')].some((form) => text.toLowerCase().includes(form)));
}

// incidentCards returns the cards, and a function that fills them with what matches a search.
function incidentCards(signal) {
  const cards = new IncidentCards(signal), span = {from: report.first, to: Math.max(report.last, report.first + SECOND)};
  const show = (words) => {
    const matches = matcher(words), found = incidents.filter((i) => matches(i.title) || i.series.some((s) => matches(`${i.title} ${s.series}`)));
    const [open, resolved] = [found.filter(isOpen), found.filter((i) => !isOpen(i))].map((list) => ({incidents: list, total: list.length}));
    const remark = incidents.length < report.all_incidents && `The smallest of the ${formatCount(report.all_incidents)} are left out.`;
    cards.set({open, resolved, span, now: report.last, words, remark});
    cards.openCard.hidden = open.total === 0;
  };
  return [cards.nodes, show];
}

function overview(signal) {
  const list = new EventList('Events', false), note = h('p.facts'), [cards, showIncidents] = incidentCards(signal);
  const [first] = report.charts;
  let preview;
  if (first?.points.length > 0) {
    const chart = new Chart(signal);
    chart.set(chartData(first));
    preview = card(h('a', {href: linkTo(first.series)}, seriesName(first)), chart.controls, chart.node);
  }
  const show = () => {
    const {words} = finder, matches = matcher(words);
    fill(note, searchNote(words));
    showIncidents(words);
    list.set({events: events.filter((e) => matches(e.series)), none: words ? ['No event matches the search'] : noEvents()});
    if (preview) preview.hidden = !matches(first.series);
  };
  finder.addEventListener('change', show, {signal});
  show();
  return {nodes: [h('div.heading', h('h1', 'Replay report'), note), cards, summary(), preview, list.node]};
}

function oneIncident(id, signal) {
  const view = new IncidentView(signal), found = report.incidents.find(({incident}) => incident.id === id);
  if (found) view.set(found, report.last);
  else view.notify(`The report has no incident ${id}.`);
  for (const [series, small] of view.charts) {
    small.say(charts.has(series) ? 'The report kept too few points of that time.' : 'The report has no chart of this series.');
    small.set(pointsOf(charts.get(series)?.points ?? []));
  }
  return view;
}

function oneSeries(series, signal) {
  const view = new SeriesView(signal), chart = charts.get(series), raised = eventsOf(series);
  view.name(chart ?? raised[0] ?? {name: series});
  view.describe(chart?.state);
  view.notify(chart?.state?.phase === 'warming-up' ? 'This series has too few points to finish its warm-up, so it has no predictions.'
    : chart?.state?.alert?.ready === false && 'This series has too few points for calibrated alerts. LINTEL_ALERTS=raw reports every outlier.');
  view.events.set({
    events: raised,
    none: chart?.events > 0 ? ['Its events are not listed', 'The report keeps only those that score highest.'] : noEvents(),
    remark: raised.length < chart?.events && `Of its ${plural(chart.events, 'event')}, these score highest.`,
  });
  view.chart.say('No chart', chart ? 'A counter has no rate to draw until its warm-up is over.'
    : 'The report has charts only for the series of its main incidents and those that score highest. Replay this one alone to see it.');
  view.chart.set(chart ? chartData(chart) : {});
  if (chart?.points.length < chart?.seen) {
    fill(view.footer, `${formatCount(chart.points.length)} of ${plural(chart.seen, 'point')} are drawn: the highs and lows throughout, and every point around the strongest events.`);
  }
  if (single) {
    const [cards, showIncidents] = incidentCards(signal);
    showIncidents('');
    view.nodes.splice(view.nodes.indexOf(view.events.node), 0, cards);
    view.nodes.splice(1, 0, summary());
  }
  return {nodes: view.nodes, select: (id) => view.select(raised.find((e) => e.id === id))};
}

const finder = new Finder(async (words, limit) => {
  const matches = matcher(words), found = report.charts.filter((chart) => matches(chart.series));
  return {
    series: found.slice(0, limit).map((chart) => ({...chart, tag: chart.events > 0 && plural(chart.events, 'event')})),
    total: found.length,
    remark: charts.size < report.run.series && `The others of the ${formatCount(report.run.series)} have no chart.`,
  };
});

fill(byId('subject'), 'replay of ' + report.run.files.join(', '));
byId('layout').classList.toggle('single', single);
start(finder, ({series, incident}, signal) => {
  if (incident && !series) return oneIncident(incident, signal);
  return series || single ? oneSeries(series || report.charts[0].series, signal) : overview(signal);
});
