// The live page: the service's status, the search, and which view is open.

let lastStatus = null;
const statusChanges = new EventTarget();
const trouble = h('div.notices', {role: 'alert'});

// gapNotice says which members gave no answer, and why.
function gapNotice({missing = []}) {
  const reasons = missing.slice(0, 3).map(({id, url, reason}) => `Member ${id}${url ? ' at ' + url : ''} is left out: ${reason}.`);
  return missing.length > 0 && ['This is only part of the group.', ...reasons, missing.length > 3 && `So are ${missing.length - 3} more.`].filter(Boolean).join(' ');
}

const emptyInputNotice = (topic) => `The input topic “${topic}” has never had a record. If you expected some, check LINTEL_INPUT_TOPIC and your producer.`;

async function loadStatus() {
  const status = await attempt('status');
  const tasks = status.error ? [] : [...status.partitions, status.rekey, status.incident].filter(Boolean);
  const unready = status.members?.find((member) => !member.ready);
  const [text, mood, notice] = status.error ? ['Offline', 'bad', `${status.error.message} What is shown may be out of date.`]
    : !unready ? (status.partial ? ['Partial', ''] : ['Live', 'good'])
      : !tasks.some((t) => t.error) && tasks.some((t) => t.phase !== 'live') ? ['Restoring', '']
        : ['Not ready', 'bad', `${status.members.length > 1 ? 'Member ' + unready.id : 'The service'} is not ready: ${unready.reason}.`];
  refill(byId('status'), text, () => text);
  byId('status').className = mood;
  const notices = [notice, gapNotice(status), ...(status.empty_inputs ?? []).map(emptyInputNotice)];
  refill(trouble, notices, () => notices.map((text) => text && h('p.notice', text)));
  if (status.error) return;

  const changed = status.series !== lastStatus?.series || status.partial !== lastStatus.partial;
  lastStatus = status;
  fill(byId('subject'), `group ${status.group} · topic ${status.input_topic}`);
  statusChanges.dispatchEvent(new Event('change'));
  if (changed) finder.refresh();
}

const finder = new Finder(async (words, limit, signal) => {
  const page = await get('series', {q: words, limit}, signal);
  const series = page.series.map((s) => ({...s, tag: s.phase === 'warming-up' && 'warming up'}));
  if (page.partial && words && page.total === 0) series.push({series: words, name: words, tag: 'look up'});
  const remark = page.missing ? `${plural(page.missing.length, 'member')} gave no answer, so series may be missing. Type a whole identity to open one of those.`
    : page.partial ? 'Partitions are being restored, so series may be missing.'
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
