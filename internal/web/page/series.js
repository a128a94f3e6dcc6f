// One series, live. Its state, its points and its events are polled apart, since each can fail alone.

const FEW_POINTS = 200, POINTS_AT_ONCE = 3000, MOST_POINTS = 60_000;
const SCANS_FOR_AN_EVENT = 2, STEPS_AFTER_AN_EVENT = 50;
const HORIZONS = [['', 'Forecast: auto'], ...['10m', '1h', '6h', '1d', '7d', '30d'].map((text) => [text, 'Forecast: ' + text]), ['off', 'No forecast']];

class LiveSeries {
  points = [];
  scan = null; // the answer that reached furthest back
  latest = ''; // the cursor after the newest point
  earlier = 0; // how many more scans into the past are wanted
  until = ''; // the time at which the chart ends, while it shows an old event in place of the present
  horizon = '';
  errors = {};
  sought = null; // the event in the address, while its points are still being looked for
  chosen = null; // that event, once the search is over
  summary = h('span');
  earlierButton = h('button.earlier', {onclick: () => this.loadEarlier()});
  presentButton = h('button', {onclick: () => this.showUntil('')}, 'Back to now');

  constructor(series, signal) {
    this.ask = (route, parameters) => attempt(route, {series, ...parameters}, signal);
    this.view = new SeriesView(signal, choice('Forecast horizon', HORIZONS, '', (horizon) => {
      this.horizon = horizon;
      this.reloadState();
    }));
    this.view.name({name: series});
    this.nodes = this.view.nodes;
    this.reloadState = poll(() => this.loadState(), signal);
    this.reloadPoints = poll(() => this.loadPoints(), signal);
    poll(() => this.loadEvents(), signal);
  }

  async loadState() {
    const answer = await this.ask('series/state');
    if (answer.error?.code === 'offline') return;
    [this.state, this.absent, this.errors.state] = [answer.state, answer.absent, answer.error];
    if (answer.state) this.view.name(answer);
    this.view.describe(answer.state, [`partition ${answer.partition}`, lastStatus?.members.length > 1 && `member ${answer.member}`]);
    this.explain();
    if (!this.scan && !this.errors.points) return; // the points set the horizon

    let forecast = [];
    if (this.state?.phase === 'predicting' && this.horizon !== 'off' && !this.until) {
      const shown = this.points.at(-1)?.t - this.points[0]?.t;
      const horizon = this.horizon || Math.ceil(Math.min(shown / 5 || HOUR, 7 * DAY)) + 'ms';
      forecast = (await this.ask('series/forecast', {horizon, steps: 400})).points ?? [];
    }
    this.view.chart.set({forecast: this.until ? [] : forecast.map(timed)});
    this.explain();
  }

  async loadPoints() {
    const first = !this.scan, back = !first && this.earlier > 0 && this.scan.next;
    const to = this.until;
    if (to && !first && !back) return; // the past gets no new points
    const page = await this.ask('series/points', {...back ? {cursor: back} : {after: this.latest}, to, limit: POINTS_AT_ONCE});
    if (page.error?.code === 'offline' || to !== this.until) return;
    this.earlier = back && page.next ? this.earlier - 1 : 0;
    this.errors.points = page.error;
    if (!page.error) this.takePoints(page, back);
    if (first && page.ended === 'budget' && this.points.length < FEW_POINTS) this.earlier = 3; // other series crowd its partition, so read on
    if (first || back) this.reloadState();
    this.seek();
    if (this.earlier > 0) this.reloadPoints();
    this.explain();
  }

  takePoints(page, back) {
    const points = page.points.map(timed);
    if (back) {
      [this.points, this.scan] = [[...points, ...this.points], page];
    } else if (this.scan && page.ended === 'start') {
      [this.points, this.latest] = [[...this.points, ...points].slice(-MOST_POINTS), page.latest];
    } else { // it is the first page, or points are missing between it and what is shown
      [this.points, this.scan, this.latest] = [points, page, page.latest];
    }
    if (points.length === 0 && page.ended === 'start') return;
    this.points.sort((a, b) => a.t - b.t); // a series that was started afresh may go back in time
    this.view.chart.set({points: this.points});
  }

  async loadEvents() {
    const {anomalies = [], truncated, total, error} = await this.ask('anomalies', {sort: 'time', limit: MOST_EVENTS});
    if (error?.code === 'offline') return;
    this.events = anomalies.map(timed);
    if (!this.state && this.events.length > 0) this.view.name(this.events[0]);
    const partial = truncated || total > anomalies.length;
    this.view.chart.set({events: this.eventsToDraw()});
    this.view.events.set({
      events: this.events,
      none: error ? ['Events cannot be read', error.message]
        : partial ? ['No recent events', 'Only the newest part of the topic is searched.'] : ['No events', 'Nothing in this series has been worth an alert.'],
      remark: partial && 'Only the newest events are shown.',
    });
    this.seek();
    this.explain();
  }

  eventsToDraw() {
    return (this.events ?? []).filter((e) => !this.until || e.t <= Date.parse(this.until));
  }

  select(id) {
    this.sought = id && {id, scans: 0};
    this.chosen = null;
    if (id) this.seek();
    else this.view.select(null);
    this.explain();
  }

  // seek goes to the event in the address, once its points are there. It reads a few pages back for them, and then jumps to its time.
  seek() {
    const event = this.sought && this.events?.find((e) => e.id === this.sought.id);
    if (!event || this.earlier > 0 || (!this.scan && !this.errors.points)) return;
    const earlier = !(this.points[0]?.t < Date.parse(event.since)) && this.scan?.next, later = this.until && event.t > Date.parse(this.until);
    if (earlier && this.sought.scans++ < SCANS_FOR_AN_EVENT) return this.loadEarlier();
    if ((later || (earlier && !(this.points[0]?.t <= event.t))) && !this.sought.jumped) {
      Object.assign(this.sought, {jumped: true, scans: 0});
      return this.showUntil(new Date(event.t + STEPS_AFTER_AN_EVENT * stepOf(this.points)).toISOString());
    }
    [this.sought, this.chosen] = [null, event];
    this.view.select(event);
  }

  // showUntil starts the chart anew, to end at a time in the past or, with '', to follow the present.
  showUntil(until) {
    Object.assign(this, {until, points: [], scan: null, latest: '', earlier: 0, chosen: null});
    this.view.select(null);
    this.view.chart.set({points: [], forecast: [], events: this.eventsToDraw()});
    this.view.chart.say('Loading…');
    this.reloadPoints();
    this.explain();
  }

  loadEarlier() {
    this.earlier = 1;
    this.reloadPoints();
    this.explain();
  }

  // explain says why anything is missing.
  explain() {
    const {state: stateError, points: pointsError} = this.errors;
    const known = this.points.length > 0 || this.events?.length > 0;
    const elsewhere = stateError?.code === 'not_owned' && known;
    const drawn = this.view.chart.frame;
    this.view.notify(
      elsewhere ? 'The member that owns this series gives no answer, so its forecast and model are missing. Its points and events come from the topics.'
        : stateError?.code === 'unknown_series' && known ? 'The service no longer keeps this series. Its past points and events come from the topics.'
          : stateError?.message,
      stateNotice(this.state),
      this.absent && 'This series has stopped reporting.',
      drawn && pointsError?.message,
      this.until && `The chart shows the past, up to ${formatTime(Date.parse(this.until))}.`,
      this.chosen?.t < this.points[0]?.t && 'The chosen event is older than the points that are shown.');

    if (pointsError) this.view.chart.say(pointsError.code === 'predictions_off' ? 'Predictions are off' : 'Points cannot be read', pointsError.message);
    else if (this.scan?.next) this.view.chart.say('No points found so far', 'The series has none in the part of the predictions topic that was read.');
    else if (this.scan) this.view.chart.say('No predictions yet', 'The chart is drawn from the predictions topic, which has none for this series.');

    const {next, ended} = this.scan ?? {};
    const summary = [
      this.points.length > 0 && `${plural(this.points.length, 'point')} since ${formatTime(this.points[0].t)}.`,
      ended === 'budget' && 'The search back through the topic stopped early; there may be more.',
    ].filter(Boolean).join(' ');
    const more = next && this.points.length + POINTS_AT_ONCE < MOST_POINTS;
    this.earlierButton.hidden = !more;
    refill(this.summary, summary, () => summary);
    refill(this.earlierButton, this.earlier, () => this.earlier > 0 ? 'Loading…' : 'Load earlier');
    this.presentButton.hidden = !this.until;
    const shown = Boolean(summary || this.until);
    refill(this.view.footer, shown, () => shown && [this.summary, h('div.controls', this.earlierButton, this.presentButton)]);
  }
}
