// The live page: the service's status, the search, and which view is open.

let lastStatus = null;
const statusChanges = new EventTarget();
const trouble = h('div.notices', {role: 'alert'});

async function loadStatus() {
  const status = await attempt('status');
  const tasks = status.error ? [] : [...status.partitions, status.rekey, status.incident].filter(Boolean);
  const [text, mood, notice] = status.error ? ['Offline', 'bad', `${status.error.message} What is shown may be out of date.`]
    : status.ready ? ['Live', 'good']
      : !tasks.some((t) => t.error) && tasks.some((t) => t.phase !== 'live') ? ['Restoring', '']
        : ['Not ready', 'bad', `The service is not ready: ${status.reason}.`];
  refill(byId('status'), text, () => text);
  byId('status').className = mood;
  refill(trouble, notice ?? '', () => notice && h('p.notice', notice));
  if (status.error) return;

  const changed = status.series !== lastStatus?.series;
  lastStatus = status;
  fill(byId('subject'), `group ${status.group} · topic ${status.input_topic}`);
  statusChanges.dispatchEvent(new Event('change'));
  if (changed) finder.refresh();
}

const finder = new Finder(async (words, limit, signal) => {
  const page = await get('series', {q: words, limit}, signal);
  const series = page.series.map((s) => ({...s, tag: s.phase === 'warming-up' && 'warming up'}));
  const shared = lastStatus?.partitions.length < lastStatus?.group_partitions;
  if (shared && words && page.total === 0) series.push({series: words, name: words, tag: 'look up'});
  const remark = shared ? 'Other members own more. Type a whole identity to open one of theirs.'
    : !words && page.total === 0 && 'Series appear here when their first points arrive.';
  return {series, total: page.total, remark};
});

start(finder, ({series, incident}, signal) => {
  const view = series ? new LiveSeries(series, signal) : incident ? new LiveIncident(incident, signal) : new Overview(signal);
  view.nodes.unshift(trouble);
  return view;
});
poll(loadStatus);
poll(() => finder.refresh(), undefined, 15 * SECOND);
