// Incidents in the overview: the open ones, and a timeline over a table of those that are over.

const SEVERITIES = ['critical', 'warning', 'info'];
const RESOLUTIONS = {recovered: 'Recovered', new_normal: 'New normal', silent: 'Went silent'};
const INCIDENTS_AT_ONCE = 5;

const isOpen = (incident) => incident.status === 'open';
const startOf = (incident) => Date.parse(incident.started);
const endOf = (incident, now) => isOpen(incident) ? Math.max(now, Date.parse(incident.ts)) : Date.parse(incident.ended);
const resolutionOf = (incident) => RESOLUTIONS[incident.resolution] ?? 'Resolved';
const linkToIncident = (id) => '#' + new URLSearchParams({incident: id});
const severityBadge = ({severity}) => h('span.severity', {'data-severity': severity}, capital(severity));

// course says how an incident stands, and how long it has lasted.
function course(incident, now) {
  const length = endOf(incident, now) - startOf(incident);
  const [state, joint] = isOpen(incident) ? ['Open', 'for'] : [resolutionOf(incident), 'after'];
  return length >= SECOND ? `${state} ${joint} ${formatDuration(length >= MINUTE ? length - length % MINUTE : length)}` : state;
}

// commonLabels puts first, and stresses, the labels that the title names: those explain the incident.
function commonLabels({common, title}) {
  const named = ([key, value]) => ` ${title.replaceAll(', ', ' ')} `.includes(` ${key}=${value} `);
  return Object.entries(common ?? {}).sort((a, b) => named(b) - named(a))
    .map((pair) => h(named(pair) ? 'span.chip.telling' : 'span.chip', h('bdi.key', pair[0] + '='), h('bdi', pair[1])));
}

function incidentTable(incidents, now) {
  const columns = [['level', 'Severity'], ['what', 'Incident'], ['number', 'Series'], ['time', 'Started'], ['course', 'State']];
  return table('incidents', columns, incidents.map((i) => {
    const href = linkToIncident(i.id);
    return h('tr', {onclick: followRow(href), 'data-severity': i.severity},
      h('td.level', severityBadge(i)),
      h('td.what', h('a', {href}, h('bdi', i.title)), i.series_count > 1 && h('span.chips', commonLabels(i))),
      h('td.number', formatCount(i.series_count)),
      h('td.time', timeElement(i.started)),
      h('td.course', course(i, now)));
  }));
}

// IncidentList shows the first of the incidents that it is given.
class IncidentList {
  limit = INCIDENTS_AT_ONCE;
  node = h('div');

  // set changes any of incidents, total, now, limit, remark and `none` (what to show if there are no incidents).
  set(changes) {
    const {incidents, total, now, limit, remark, none} = Object.assign(this, changes);
    const shown = incidents.slice(0, limit);
    const more = shown.length < incidents.length && (() => this.set({limit: 5 * limit}));
    refill(this.node, [shown, shown.map((i) => course(i, now)), total, remark, none], () => shown.length === 0 ? none && empty(...none)
      : [incidentTable(shown, now), tableFooter(shown.length, total, 'incident', remark, more)]);
  }
}

// IncidentCards is the top of the overview.
class IncidentCards {
  open = new IncidentList();
  resolved = new IncidentList();

  constructor(signal) {
    this.timeline = new Timeline(signal);
    this.openCard = card('Open incidents', [], this.open.node);
    this.timelineCard = card('Timeline', [], this.timeline.node, this.resolved.node);
    this.nodes = [this.openCard, this.timelineCard];
    this.openCard.classList.add('open');
    this.say('Loading…');
  }

  // say shows a text in place of the incidents.
  say(...none) {
    this.open.set({incidents: [], none});
    this.timelineCard.hidden = true;
  }

  // set takes the open and the resolved incidents, each as {incidents, total}, and the time that the timeline spans.
  set({open, resolved, span, now, words, remark}) {
    this.open.set({...open, now, none: [words ? 'No open incident matches the search' : 'No open incidents']});
    this.resolved.set({...resolved, now, remark});
    this.timelineCard.hidden = open.total + resolved.total === 0;
    this.timeline.set([...open.incidents, ...resolved.incidents], span);
  }
}
