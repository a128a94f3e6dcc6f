// The frame around the views: the address, the search and the time zone.

const SERIES_AT_ONCE = 50, MOST_SERIES = 1000;

// Finder is the search box and the series that it finds. It fires `change` when its words do.
class Finder extends EventTarget {
  limit = SERIES_AT_ONCE;
  words = '';
  opening = false; // Enter was pressed, so the next search to finish opens its first series

  // search(words, limit, signal) gives {series, total, remark}.
  constructor(search) {
    super();
    this.search = search;
    const input = byId('search');
    input.oninput = () => {
      [this.limit, this.opening] = [SERIES_AT_ONCE, false];
      byId('layout').classList.toggle('searching', input.value !== '');
      clearTimeout(this.typing);
      this.typing = setTimeout(() => this.refresh(), 120);
    };
    input.onkeydown = (e) => {
      if (e.key !== 'Enter') return;
      this.opening = true;
      this.refresh();
    };
    // On a narrow screen the results stand above the view during a search, and must make way for whatever is opened.
    const makeWay = () => byId('layout').classList.remove('searching');
    byId('results').onclick = makeWay;
    addEventListener('hashchange', makeWay);
    byId('more').onclick = () => {
      this.limit = Math.min(4 * this.limit, MOST_SERIES);
      this.refresh();
    };
    document.onkeydown = (e) => {
      if (e.key !== '/' || e.target === input) return;
      e.preventDefault();
      input.focus();
      input.select();
    };
  }

  async refresh() {
    clearTimeout(this.typing);
    this.running?.abort();
    const words = byId('search').value.trim(), {signal} = this.running = new AbortController();
    if (words !== this.words) {
      this.words = words;
      this.dispatchEvent(new Event('change'));
    }
    const {series, total, remark} = await this.search(words, this.limit, signal).catch((error) => ({series: [], remark: error.message}));
    if (signal.aborted) return; // a later search has begun
    const count = total !== undefined && (words ? plural(total, 'match', 'matches') : plural(total, 'series', 'series'));
    refill(byId('count'), [count, remark], () => [count, remark && h('span', remark)]);
    refill(byId('results'), series.map((s) => [s.series, s.tag]), () => series.map((s) =>
      h('li', h('a', {href: linkTo(s.series)}, s.tag && h('span.tag', s.tag), seriesName(s)))));
    byId('more').hidden = !(series.length < total) || this.limit === MOST_SERIES;
    this.mark();
    if (this.opening) byId('results').querySelector('a')?.click();
    this.opening = false;
  }

  // mark highlights the series that is open.
  mark() {
    const current = linkTo(address().series);
    for (const link of byId('results').querySelectorAll('a')) link.ariaCurrent = link.getAttribute('href') === current ? 'page' : null;
  }
}

function address() {
  const {series = '', event = '', incident = ''} = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  return {series, event, incident};
}

const DOCUMENT_TITLE = document.title;

function setTitle(subject) {
  document.title = subject ? `${visible(subject)} · ${DOCUMENT_TITLE}` : DOCUMENT_TITLE;
}

// searchNote says that the overview is filtered.
const searchNote = (words) => words && `Only what matches “${words}” is shown.`;

// start shows what the address names. open({series, incident}, signal) gives that view's {nodes, select}, or
// the overview's for neither; select(id) goes to an event, and the signal fires when the view is left.
function start(finder, open) {
  let shown, view, leave;
  const route = () => {
    const {series, event, incident} = address(), place = JSON.stringify([series, incident]);
    if (place !== shown) {
      if (leave) byId('view').focus({preventScroll: true});
      leave?.abort();
      [shown, leave] = [place, new AbortController()];
      setTitle(series);
      view = open({series, incident}, leave.signal);
      fill(byId('view'), view.nodes);
      scrollTo(0, 0);
      finder.mark();
    }
    view.select?.(event);
  };
  const setZone = (zone) => {
    [localTime, shown] = [zone === 'local', undefined];
    byId('zone').value = zone;
    route();
  };
  byId('zone').onchange = (e) => setZone(remembered('zone', e.target.value) ?? e.target.value);
  addEventListener('hashchange', route);
  setZone(remembered('zone') ?? 'utc');
  finder.refresh();
}

// remembered reads a preference, after storing a new value if there is one. A browser may forbid both.
function remembered(name, value) {
  try {
    if (value) localStorage.setItem('lintel.' + name, value);
    return localStorage.getItem('lintel.' + name);
  } catch {
    return null;
  }
}
