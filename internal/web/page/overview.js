// The first view: incidents, recent anomalies, dead letters, and how the partitions stand.

const PERIODS = [[HOUR, 'Last hour'], [DAY, 'Last 24 hours'], [7 * DAY, 'Last 7 days'], [0, 'Any time']];
const MOST_EVENTS = 1000, MOST_INCIDENTS = 200;

// The filters outlive the view, for the way back from a series. No period is chosen at first.
const filters = {period: undefined, sort: 'score'};

const since = (period) => period > 0 && new Date(Date.now() - period).toISOString();

class Overview {
  limit = EVENTS_AT_ONCE;

  constructor(signal) {
    this.signal = signal;
    this.note = h('p.facts');
    this.incidents = new IncidentCards(signal);
    this.figures = h('div');
    this.events = h('div', empty('Loading…'));
    this.letters = h('div', empty('Loading…'));
    this.partitions = h('div', empty('Loading…'));
    const filter = (name) => (value) => {
      filters[name] = value;
      this.reload();
    };
    this.period = choice('Period', PERIODS, filters.period ?? DAY, filter('period'));
    this.nodes = [
      h('div.heading.split', h('div', h('h1', 'Overview'), this.note), this.period), this.incidents.nodes, this.figures,
      card('Recent anomalies', choice('Order of events', EVENT_ORDERS, filters.sort, filter('sort')), this.events),
      card('Dead letters', [], this.letters),
      card('Partitions', [], this.partitions),
    ];
    this.reloadIncidents = poll(() => this.loadIncidents(), signal);
    this.reloadEvents = poll(() => this.loadEvents(), signal);
    this.reloadLetters = poll(() => this.loadLetters(), signal, 2.5 * POLL_EVERY);
    finder.addEventListener('change', () => this.reload(), {signal});
    statusChanges.addEventListener('change', () => this.showStatus(), {signal});
    this.showStatus();
  }

  reload() {
    this.reloadIncidents();
    this.reloadEvents();
    this.reloadLetters();
  }

  async loadLetters() {
    const {words} = finder, period = Number(this.period.value);
    const page = await attempt('dead-letters', {q: words, from: since(period)}, this.signal);
    if (page.error?.code !== 'offline') showLetters(this.letters, page, words, period);
  }

  async loadIncidents() {
    const {words} = finder, period = Number(this.period.value);
    refill(this.note, words, () => searchNote(words));
    // The two are asked for apart, so that many small open incidents cannot crowd out the past ones.
    const ask = (status) => attempt('incidents', {status, q: words, from: since(period), limit: MOST_INCIDENTS}, this.signal);
    const [open, resolved] = await Promise.all([ask('open'), ask('resolved')]), error = open.error ?? resolved.error;
    if (error?.code === 'offline') return;
    if (error) return this.incidents.say(error.code === 'incidents_off' ? 'Incidents are off' : 'Incidents cannot be read', error.message);
    const all = [...open.incidents, ...resolved.incidents], now = Date.now(), newest = Math.max(...all.map((i) => Date.parse(i.ts)));
    // If all incidents are old, the timeline ends with them. Drawn up to now, they would be too small to see.
    const to = period === 0 && all.length > 0 && now - newest > 7 * DAY ? newest : Math.max(now, newest);
    const length = Math.min(Math.max(1.1 * (to - Math.min(...all.map(startOf))), 10 * MINUTE), period || Infinity);
    this.incidents.set({open, resolved, words, now, span: {from: to - length, to}, remark: resolved.truncated && 'The smallest and oldest are not kept.'});
  }

  async loadEvents() {
    const ask = (period) => attempt('anomalies', {sort: filters.sort, q: finder.words, limit: this.limit, from: since(period)}, this.signal);
    let period = Number(this.period.value), page = await ask(period);
    if (filters.period === undefined && period > 0 && page.total === 0) { // perhaps the input is old history
      const older = await ask(0);
      if (older.total > 0 && filters.period === undefined) {
        [period, page, this.period.value] = [0, older, 0];
        this.reloadIncidents();
        this.reloadLetters();
      }
    }
    if (page.error?.code === 'offline') return; // what is shown stays, under the page's notice
    this.found = {total: page.total, truncated: page.truncated, period};
    this.showEvents(page, period);
    this.showStatus();
  }

  showEvents({anomalies, total, truncated, error}, period) {
    const more = () => {
      this.limit = Math.min(5 * this.limit, MOST_EVENTS);
      this.reloadEvents();
    };
    refill(this.events, [anomalies, total, truncated, error?.message, period, finder.words], () => {
      if (error) return empty('Anomalies cannot be read', error.message);
      if (total === 0 && finder.words) return empty('No anomaly matches the search');
      if (total === 0) return empty(period > 0 ? 'No anomalies in this period' : 'No anomalies yet', 'New events appear here as they are raised.');
      const remark = truncated && 'Only the newest part of the topic is searched.';
      return [eventTable(anomalies.map(timed)), tableFooter(anomalies.length, total, 'event', remark, this.limit < MOST_EVENTS && more)];
    });
  }

  showStatus() {
    if (!lastStatus) return;
    const {partitions, rekey, incident, series, members, missing = [], partial, group_partitions: all} = lastStatus;
    const size = members.length + missing.length;
    const {total, truncated, period = DAY} = this.found ?? {};
    const lag = partitions.reduce((sum, p) => sum + p.lag, rekey?.lag ?? 0);
    const figures = [
      ['Anomalies', total === undefined ? '–' : formatCount(total) + (truncated ? '+' : ''), PERIODS.find(([length]) => length === period)[1].toLowerCase()],
      ['Series', formatCount(series) + (partial ? '+' : ''), partial ? 'in part of the group' : 'in the whole group'],
      ['Lag', formatCount(lag), `${lag === 1 ? 'record' : 'records'} not yet read`],
      ['Partitions', `${partitions.length} of ${all}`, missing.length > 0 ? `${members.length} of ${size} members answered` : `on ${plural(size, 'member')}`],
    ];
    refill(this.figures, figures, () => tiles(figures));
    const unknown = missing.flatMap((m) => m.partitions.map((partition) => ({partition, member: m.id, phase: 'unknown'})))
      .filter((p) => !partitions.some((known) => known.partition === p.partition));
    const tasks = [
      ...[...partitions, ...unknown].sort((a, b) => a.partition - b.partition),
      rekey && {...rekey, partition: 'Rekey stage'}, incident && {...incident, partition: 'Incident stage'},
    ].filter(Boolean);
    refill(this.partitions, [tasks, size], () => tasks.length > 0 ? partitionTable(tasks, size > 1)
      : empty('No partitions', 'The service is joining its consumer group.'));
  }
}

function partitionTable(tasks, namesMembers) {
  const columns = [
    ['partition', 'Partition'], ['state', 'State'], ['number', 'Lag'], ['number', 'Series'], ['number.wide', 'Offset'], ['number.wide', 'Checkpoint age'],
  ];
  const state = ({phase, restored, error}) => [
    h(error ? 'span.phase.bad' : phase === 'live' ? 'span.phase.good' : 'span.phase', error ? 'failing' : phase),
    ['restoring', 'replaying'].includes(phase) && restored !== undefined && [meter(restored), `${Math.floor(100 * restored)}%`],
    error && h('span.reason', error),
  ];
  const cell = (kind, value, format) => h('td.' + kind, value === undefined ? '–' : format(value));
  return table('partitions', columns, tasks.map((p) => h('tr',
    h('td', p.partition, namesMembers && h('span.reason.member', 'on ' + p.member)), h('td', state(p)),
    cell('number', p.lag, formatCount), cell('number', p.series, formatCount), cell('number.wide', p.offset, formatCount),
    cell('number.wide', p.checkpoint_age_seconds, (age) => formatDuration(Math.ceil(age) * SECOND)))));
}
