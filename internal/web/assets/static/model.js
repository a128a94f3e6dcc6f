// One series: its chart, its events, and what its model has learned.

class SeriesView {
  constructor(signal, controls = []) {
    this.chart = new Chart(signal);
    this.events = new EventList('Events', true);
    this.title = h('h1');
    this.facts = h('p.facts');
    this.notices = h('div.notices');
    this.footer = h('footer');
    this.model = h('div.pair');
    this.chartCard = card('Values', [controls, this.chart.controls], this.chart.node, this.footer);
    this.nodes = [
      h('div.heading', backLink(), this.title, this.facts),
      this.notices, this.chartCard, this.events.node, this.model,
    ];
  }

  name(identity) {
    refill(this.title, [identity.name, identity.labels], () => seriesName(identity));
  }

  // describe shows a series' state, as the API gives it.
  describe(state, moreFacts = []) {
    fill(this.chartCard.querySelector('h2'), state && state.kind !== 'gauge' ? 'Rate per second' : 'Values');
    const facts = state ? [...stateFacts(state), ...moreFacts] : [];
    refill(this.facts, facts, () => facts.filter(Boolean).join(' · '));
    refill(this.model, [state?.seasons, state?.candidates], () => state?.candidates && [seasonsCard(state), candidatesCard(state)]);
  }

  notify(...texts) {
    showNotices(this.notices, ...texts);
  }

  select(event) {
    this.chart.select(event);
    this.events.set({selected: event?.id});
    if (event) this.chartCard.scrollIntoView({block: 'nearest'});
  }
}

function stateFacts(state) {
  if (state.points === 0) return ['No points yet']; // as after a reset
  return [
    `${plural(state.points, 'point')}, the last at ${formatTime(Date.parse(state.last_ts))}`,
    state.step_seconds > 0 && `${formatDuration(state.step_seconds * SECOND)} apart`,
    state.kind, `${state.model} model`,
    state.alert?.open && `episode open since ${formatTime(Date.parse(state.alert.since))}`,
  ];
}

// stateNotice says what someone waiting for events should know of a series.
function stateNotice(state) {
  if (state?.phase === 'predicting' && state.alert?.ready === false) return 'Predicting, but still learning what is usual. Events begin after that.';
  if (state?.phase !== 'warming-up') return '';
  if (state.points === 0) return 'This series has been started afresh, and warms up again from its next point. Any points and events below are from before.';
  const progress = state.points < state.warm_up_points ? `${state.points} of ${state.warm_up_points} points` : plural(state.points, 'point');
  return `Warming up, with ${progress} so far. Predictions and events begin once the model has seen enough.`;
}

function seasonsCard({seasons = [], model}) {
  const found = seasons.filter((season) => season.active && season.profile?.length > 1);
  const none = model === 'auto'
    ? empty('No season in use', 'A daily or weekly pattern is taken up once it has repeated and improves the forecast.')
    : empty('No seasons', 'Only the auto model learns daily and weekly patterns.');
  return card('Seasons', [], found.length > 0 ? found.map(drawSeason) : none);
}

// drawSeason draws a profile, which starts at midnight, and on a Monday for a week.
function drawSeason({name, period_seconds: period, profile}) {
  const [width, height] = [350, 200], days = period * SECOND / DAY;
  const [low, high] = padded(Math.min(...profile), Math.max(...profile));
  const yTicks = valueTicks(low, high, 4);
  const xTicks = days === 7
    ? ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'].map((text, i) => ({at: i / 7, text}))
    : [0, 1, 2, 3].map((i) => ({at: i / 4, text: new Date(i / 4 * period * SECOND).toISOString().slice(11, 16)}));
  const box = {left: marginFor(yTicks), right: width - 2, top: 6, bottom: height - 24};
  const x = scale(0, 1, box.left, box.right), y = scale(low, high, box.bottom, box.top);
  const caption = `The ${name} pattern, as a difference from the usual level`;
  return h('figure.season', h('figcaption', caption),
    svg('svg', {viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': `From ${formatNumber(Math.min(...profile))} to ${formatNumber(Math.max(...profile))}`},
      drawAxes(box, x, xTicks, y, yTicks),
      svg('path.profile', {d: pathThrough(profile.map((value, i) => [x((i + 0.5) / profile.length), y(value)]))})));
}

const KERNEL_NAMES = {'matern12': 'Matérn 1/2', 'matern32': 'Matérn 3/2', 'matern52': 'Matérn 5/2', 'hida-matern32': 'Hida-Matérn 3/2'};

function candidatesCard({candidates}) {
  const columns = [['model', 'Candidate'], ['number', 'Lengthscale'], ['number.wide', 'Signal'], ['number', 'Noise'], ['weight', 'Weight']];
  return card('Candidate weights', [], table('candidates', columns, candidates.map((c) => h('tr',
    h('td', c.kernel.map((term) => KERNEL_NAMES[term.kind] ?? term.kind).join(' + '), c.season && h('span.labels', ' ' + c.season)),
    h('td.number', c.kernel.map((term) => formatDuration(term.lengthscale * SECOND)).join(', ')),
    h('td.number.wide', formatNumber(Math.sqrt(c.kernel.reduce((sum, term) => sum + term.variance, 0)), 3)),
    h('td.number', formatNumber(c.noise_sd, 3)),
    h('td.weight', meter(c.weight), h('b', (100 * c.weight).toFixed(0) + '%'))))));
}
