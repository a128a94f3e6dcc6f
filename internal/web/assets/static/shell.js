// The frame around the views: the address, the search over series and the time zone.

const SERIES_AT_ONCE = 50, MOST_SERIES = 1000;

// Finder is the search box and its results.
class Finder {
  limit = SERIES_AT_ONCE;
  asked = 0;

  // search(words, limit) gives {series, total, remark}.
  constructor(search) {
    this.search = search;
    const input = byId('search');
    input.oninput = () => {
      this.limit = SERIES_AT_ONCE;
      byId('layout').classList.toggle('searching', input.value !== '');
      clearTimeout(this.typing);
      this.typing = setTimeout(() => this.refresh(), 120);
    };
    input.onkeydown = async (e) => {
      if (e.key !== 'Enter') return;
      await this.refresh();
      byId('results').querySelector('a')?.click();
    };
    byId('results').onclick = () => byId('layout').classList.remove('searching');
    byId('more').onclick = () => {
      this.limit = Math.min(4 * this.limit, MOST_SERIES);
      this.refresh();
    };
    document.onkeydown = (e) => {
      if (e.key !== '/' || e.target === input) return;
      e.preventDefault();
      input.select();
    };
  }

  async refresh() {
    clearTimeout(this.typing);
    const words = byId('search').value.trim(), turn = ++this.asked;
    const {series, total, remark} = await this.search(words, this.limit).catch((error) => ({series: [], remark: error.message}));
    if (turn !== this.asked) return; // a later search has begun
    const count = total !== undefined && (words ? plural(total, 'match', 'matches') : plural(total, 'series', 'series'));
    refill(byId('count'), [count, remark], () => [count, remark && h('span', remark)]);
    refill(byId('results'), series.map((s) => [s.series, s.tag]), () => series.map((s) =>
      h('li', h('a', {href: linkTo(s.series)}, s.tag && h('span.tag', s.tag), seriesName(s)))));
    byId('more').hidden = !(series.length < total) || this.limit === MOST_SERIES;
    this.mark();
  }

  mark() {
    const current = linkTo(address().series);
    for (const link of byId('results').querySelectorAll('a')) link.ariaCurrent = link.getAttribute('href') === current ? 'page' : null;
  }
}

function address() {
  const {series = '', event = ''} = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  return {series, event};
}

// start shows what the address names. open(series, signal) gives that view's {nodes, select}, or
// the overview's for no series; select(id) goes to an event, and the signal fires when the view is left.
function start(finder, open) {
  const title = document.title;
  let shown, view, leave;
  const route = () => {
    const {series, event} = address();
    if (series !== shown) {
      if (leave) byId('view').focus({preventScroll: true});
      leave?.abort();
      [shown, leave] = [series, new AbortController()];
      view = open(series, leave.signal);
      fill(byId('view'), view.nodes);
      document.title = series ? `${visible(series)} · ${title}` : title;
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
