// The table of anomaly events.

// timed gives a message its time as a number.
const timed = (message) => ({...message, t: Date.parse(message.ts)});

const eventKind = (e) => capital(e.type);

// eventTable names each event's series, unless it is about one series.
function eventTable(events, {oneSeries, selected} = {}) {
  const columns = [
    ['score', 'Score'], !oneSeries && ['series', 'Series'], ['time', 'Time'], ['what', 'Event'], ['value', 'Value'], ['expected', 'Expected'],
  ];
  return table('events', columns.filter(Boolean), events.map((e) => {
    const href = linkTo(e.series, e.id), absent = e.type === 'absent';
    const number = (value) => formatTo(value, Math.abs(e.value - e.expected));
    const time = timeElement(e.ts);
    return h('tr', {onclick: followRow(href), 'aria-current': e.id === selected && 'true'},
      h('td.score', h('b', e.score.toFixed(2)), meter(e.score)),
      !oneSeries && h('td.series', h('a', {href}, seriesName(e))),
      h('td.time', oneSeries ? h('a', {href}, time) : time),
      h('td.what', h('span.kind', eventKind(e)), ' ', h('span.reason', e.reason)),
      h('td.value', !absent && [h('span.arrow', {role: 'img', 'aria-label': e.direction}, e.direction === 'up' ? '↑' : '↓'), number(e.value)]),
      h('td.expected', !absent && number(e.expected)));
  }));
}

const EVENT_ORDERS = [['score', 'By score'], ['time', 'Newest first']];
const EVENTS_AT_ONCE = 10;

// EventList sorts and pages events that are all at hand.
class EventList {
  events = [];
  order = 'score';
  limit = EVENTS_AT_ONCE;

  constructor(title, oneSeries) {
    this.oneSeries = oneSeries;
    this.body = h('div', empty('Loading…'));
    this.node = card(title, choice('Order of events', EVENT_ORDERS, this.order, (order) => this.set({order})), this.body);
  }

  // set changes any of events, order, limit, selected, `none` (what to show if there are no events) and remark.
  set(changes) {
    const {events, order, limit, selected, none, remark} = Object.assign(this, changes);
    const shown = events.toSorted((a, b) => (order === 'score' && b.score - a.score) || b.t - a.t).slice(0, limit);
    refill(this.body, [shown, events.length, selected, none, remark], () => events.length === 0 ? empty(...none ?? ['Loading…']) : [
      eventTable(shown, this),
      tableFooter(shown.length, events.length, 'event', remark, () => this.set({limit: 5 * limit})),
    ]);
  }
}

function tableFooter(shown, total, noun, remark, more) {
  return (shown < total || remark) && h('footer',
    h('span', shown < total && `${formatCount(shown)} of ${plural(total, noun)}. `, remark),
    shown < total && more && h('button', {onclick: more}, 'Show more'));
}
