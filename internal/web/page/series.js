// One series, live. Its state, its points and its events are polled apart, since each can fail alone.

const FEW_POINTS = 200, POINTS_AT_ONCE = 3000, MOST_POINTS = 60_000;
const SCANS_FOR_AN_EVENT = 5;
const HORIZONS = [['', 'Forecast: auto'], ...['10m', '1h', '6h', '1d', '7d', '30d'].map((text) => [text, 'Forecast: ' + text]), ['off', 'No forecast']];

class LiveSeries {
  points = [];
  scan = null; // the answer that reached furthest back
  latest = ''; // the cursor after the newest point
  earlier = 0; // how many more scans into the past are wanted
  horizon = '';
  errors = {};
  tooOld = false; // or the chosen event, if its points could not be found
  summary = h('span');
  earlierButton = h('button.earlier', {onclick: () => this.loadEarlier()});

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
    this.view.describe(answer.state, [`partition ${answer.partition}`]);
    this.explain();
    if (!this.scan && !this.errors.points) return; // the points set the horizon

    let forecast = [];
    if (this.state?.phase === 'predicting' && this.horizon !== 'off') {
      const shown = this.points.at(-1)?.t - this.points[0]?.t;
      const horizon = this.horizon || Math.ceil(Math.min(shown / 5 || HOUR, 7 * DAY)) + 'ms';
      forecast = (await this.ask('series/forecast', {horizon, steps: 400})).points ?? [];
    }
    this.view.chart.set({forecast: forecast.map(timed)});
    this.explain();
  }

  async loadPoints() {
    const first = !this.scan, back = !first && this.earlier > 0 && this.scan.next;
    const page = await this.ask('series/points', back ? {cursor: back, limit: POINTS_AT_ONCE} : {after: this.latest, limit: POINTS_AT_ONCE});
    if (page.error?.code === 'offline') return;
    this.earlier = back && !page.error ? this.earlier - 1 : 0;
    this.errors.points = page.error;
    if (!page.error) this.takePoints(page, back);
    if (first && page.ended === 'budget' && this.points.length < FEW_POINTS) this.earlier = 3; // its partition is crowded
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
    } else { // the first page, or one that does not join up with what is shown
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
    this.view.chart.set({events: this.events});
    this.view.events.set({
      events: this.events,
      none: error ? ['Events cannot be read', error.message] : [partial ? 'No recent events' : 'No events', 'Nothing in this series has been worth an alert.'],
      remark: partial && 'Only the newest events are shown.',
    });
    this.seek();
    this.explain();
  }

  select(id) {
    this.sought = id && {id, scans: 0};
    this.tooOld = false;
    if (id) this.seek();
    else this.view.select(null);
    this.explain();
  }

  // seek goes to the event in the address, once its points are there.
  seek() {
    const event = this.sought && this.events?.find((e) => e.id === this.sought.id);
    if (!event || this.earlier > 0 || (!this.scan && !this.errors.points)) return;
    if (!(this.points[0]?.t < Date.parse(event.since)) && this.scan?.next && this.sought.scans++ < SCANS_FOR_AN_EVENT) {
      return this.loadEarlier();
    }
    [this.sought, this.tooOld] = [null, this.points[0]?.t > event.t && event];
    this.view.select(event);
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
      elsewhere ? 'Another member of the group owns this series. Its points and events come from the topics; for its forecast and model, open that member’s page.'
        : stateError?.code === 'unknown_series' && known ? 'The service no longer keeps this series. Its past points and events come from the topics.'
          : stateError?.message,
      stateNotice(this.state),
      this.absent && 'This series has stopped reporting.',
      drawn && pointsError?.message,
      this.tooOld.t < this.points[0]?.t && 'The chosen event is older than the points that are shown.');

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
    refill(this.view.footer, Boolean(summary), () => summary && [this.summary, this.earlierButton]);
  }
}
