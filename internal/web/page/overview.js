// The first view: recent anomalies, and how the partitions stand.

const PERIODS = [[HOUR, 'Last hour'], [DAY, 'Last 24 hours'], [7 * DAY, 'Last 7 days'], [0, 'Any time']];
const MOST_EVENTS = 1000;

// The filters outlive the view, for the way back from a series. No period is chosen at first.
const filters = {period: undefined, sort: 'score'};

class Overview {
  limit = EVENTS_AT_ONCE;

  constructor(signal) {
    this.signal = signal;
    this.figures = h('div');
    this.events = h('div', empty('Loading…'));
    this.partitions = h('div', empty('Loading…'));
    const filter = (name) => (value) => {
      filters[name] = value;
      this.reload();
    };
    this.period = choice('Period', PERIODS, filters.period ?? DAY, filter('period'));
    this.nodes = [
      h('div.heading', h('h1', 'Overview')), this.figures,
      card('Recent anomalies', [this.period, choice('Order of events', EVENT_ORDERS, filters.sort, filter('sort'))], this.events),
      card('Partitions', [], this.partitions),
    ];
    this.reload = poll(() => this.loadEvents(), signal);
    statusChanges.addEventListener('change', () => this.showStatus(), {signal});
    this.showStatus();
  }

  async loadEvents() {
    const ask = (period) => attempt('anomalies',
      {sort: filters.sort, limit: this.limit, from: period > 0 && new Date(Date.now() - period).toISOString()}, this.signal);
    let period = Number(filters.period ?? DAY), page = await ask(period);
    if (filters.period === undefined && page.total === 0) { // perhaps the input is old history
      const older = await ask(0);
      if (older.total > 0) [period, page] = [0, older];
    }
    if (page.error?.code === 'offline') return; // what is shown stays, under the page's notice
    if (filters.period === undefined) this.period.value = period;
    this.found = {total: page.total, truncated: page.truncated, period};
    this.showEvents(page, period);
    this.showStatus();
  }

  showEvents({anomalies, total, truncated, error}, period) {
    const more = () => {
      this.limit = Math.min(5 * this.limit, MOST_EVENTS);
      this.reload();
    };
    refill(this.events, [anomalies, total, truncated, error?.message, period], () => {
      if (error) return empty('Anomalies cannot be read', error.message);
      if (total === 0) return empty(period > 0 ? 'No anomalies in this period' : 'No anomalies yet', 'New events appear here as they are raised.');
      const remark = truncated && 'Only the newest part of the topic is searched.';
      return [eventTable(anomalies.map(timed)), tableFooter(anomalies.length, total, remark, this.limit < MOST_EVENTS && more)];
    });
  }

  showStatus() {
    if (!lastStatus) return;
    const {partitions, rekey, series, group_partitions: all} = lastStatus;
    const {total, truncated, period = DAY} = this.found ?? {};
    const lag = partitions.reduce((sum, p) => sum + p.lag, rekey?.lag ?? 0);
    const figures = [
      ['Anomalies', total === undefined ? '–' : formatCount(total) + (truncated ? '+' : ''), PERIODS.find(([length]) => length === period)[1].toLowerCase()],
      ['Series', formatCount(series), 'in this process'],
      ['Lag', formatCount(lag), 'records not yet read'],
      ['Partitions', `${partitions.length} of ${all}`, partitions.length < all ? 'other members own the rest' : 'owned by this process'],
    ];
    refill(this.figures, figures, () => tiles(figures));
    refill(this.partitions, [partitions, rekey], () => partitions.length > 0 || rekey ? partitionTable(partitions, rekey)
      : empty('No partitions', 'This process is joining its group, or stands by because the group has more members than partitions.'));
  }
}

function partitionTable(partitions, rekey) {
  const columns = [
    ['partition', 'Partition'], ['state', 'State'], ['number', 'Lag'], ['number', 'Series'], ['number.wide', 'Offset'], ['number.wide', 'Checkpoint age'],
  ];
  const state = ({phase, restored, error}) => [
    h(error ? 'span.phase.bad' : phase === 'live' ? 'span.phase.good' : 'span.phase', error ? 'failing' : phase),
    ['restoring', 'replaying'].includes(phase) && [meter(restored), `${Math.floor(100 * restored)}%`],
    error && h('span.reason', error),
  ];
  const cell = (kind, value, format) => h('td.' + kind, value === undefined ? '–' : format(value));
  return table('partitions', columns, [...partitions, ...rekey ? [rekey] : []].map((p) => h('tr',
    h('td', p.partition ?? 'Rekey stage'), h('td', state(p)),
    cell('number', p.lag, formatCount), cell('number', p.series, formatCount), cell('number.wide', p.offset, formatCount),
    cell('number.wide', p.checkpoint_age_seconds, (age) => formatDuration(Math.ceil(age) * SECOND)))));
}
