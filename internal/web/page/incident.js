// One incident, live.

const FIRST_POINTS = 100, SCANS_FOR_A_CHART = 8;

class LiveIncident {
  readers = new WeakMap(); // by chart

  constructor(id, signal) {
    Object.assign(this, {id, signal, view: new IncidentView(signal)});
    this.nodes = this.view.nodes;
    poll(() => this.load(), signal);
    this.reloadCharts = poll(() => this.loadCharts(), signal, 2.5 * POLL_EVERY);
  }

  async load() {
    const answer = await attempt('incidents/' + encodeURIComponent(this.id), {}, this.signal);
    if (answer.error?.code === 'offline') return;
    this.view.notify(answer.error?.message);
    if (answer.error) return;
    this.view.set(answer, Date.now());
    if (answer.incident.revision !== this.incident?.revision) this.reloadCharts();
    this.incident = answer.incident;
  }

  // loadCharts reads one series at a time, since the service runs few scans at once.
  async loadCharts() {
    for (const chart of this.view.charts.values()) {
      if (!this.readers.has(chart)) this.readers.set(chart, new PointReader(chart, this.signal));
      await this.readers.get(chart).cover(this.incident);
    }
  }
}

// PointReader gives a small chart the points around an incident.
class PointReader {
  points = [];
  scans = 0; // how many earlier pages have been read

  constructor(chart, signal) {
    this.chart = chart;
    this.ask = (parameters) => attempt('series/points', {series: chart.series, ...parameters}, signal);
  }

  // cover reads whichever of those points it does not have yet.
  async cover(incident) {
    const wanted = () => around(incident, stepOf(this.points), this.points.at(-1)?.t ?? 0);
    if (isOpen(incident) || !(this.until || this.points.at(-1)?.t >= wanted().to)) {
      const page = await this.ask({after: this.latest, limit: this.latest ? POINTS_AT_ONCE : FIRST_POINTS});
      if (page.error) return this.chart.say(page.error.message);
      if (!this.latest || page.ended !== 'start') this.restart(page); // it is the first page, or points are missing between it and those read so far
      this.latest = page.latest;
      this.take(page);
    }
    // The newest points have shown how far apart they are. If they are all later than the incident, go straight to its time.
    const to = wanted().to;
    if (!isOpen(incident) && !this.until && this.next && to < (this.points[0]?.t ?? Date.now())) {
      const until = new Date(to).toISOString(), page = await this.ask({to: until, limit: FIRST_POINTS});
      if (page.error) return this.chart.say(page.error.message);
      this.restart(page, until);
      this.take(page);
    }
    for (; this.next && !(this.points[0]?.t <= wanted().from) && this.scans < SCANS_FOR_A_CHART; this.scans++) {
      const missing = Math.ceil((this.points[0]?.t - wanted().from) / stepOf(this.points)) || FIRST_POINTS;
      const page = await this.ask({cursor: this.next, to: this.until, limit: Math.min(missing, 10_000)});
      if (page.error) return this.chart.say(page.error.message);
      this.next = page.next;
      this.take(page);
    }
    this.chart.say(this.next ? 'Its points lie too far back in the predictions topic.' : 'The predictions topic has no points of that time.');
  }

  // restart forgets what has been read, to go back from a page that ends now, or at the time `until`.
  restart(page, until) {
    Object.assign(this, {points: [], next: page.next, scans: 0, latest: '', until});
  }

  take(page) {
    if (page.points.length === 0) return;
    this.points = [...this.points, ...page.points.map(timed)].sort((a, b) => a.t - b.t).slice(-MOST_POINTS);
    this.chart.set(this.points);
  }
}
