// The live page: the service's status, the search, and which view is open.

let lastStatus = null;
const statusChanges = new EventTarget();
const trouble = h('div.notices', {role: 'alert'});

// aboutMembers gives a sentence for each of the first three members, and counts the others.
function aboutMembers(members, describe) {
  const others = members.length - 3;
  return members.slice(0, 3).map(describe).join(' ') + (others > 0 ? ` The same holds for ${plural(others, 'more member')}.` : '');
}

// gapNotice says which members gave no answer, and why.
function gapNotice({missing = []}) {
  const leftOut = ({id, url, reason}) => `Member ${id}${url ? ' at ' + url : ''} is left out: ${reason}.`;
  return missing.length > 0 && `This is only part of the group. ${aboutMembers(missing, leftOut)}`;
}

// groupHealth returns the word for the top bar, the class that colours it, and a notice if one is needed.
// It goes by all the members, since the status's own `ready` is only of the one that serves the page.
function groupHealth({error, members, missing, partial, partitions, rekey, incident}) {
  if (error) return ['Offline', 'bad', `${error.message} What is shown may be out of date.`];
  const unready = members.filter((member) => !member.ready), tasks = [...partitions, rekey, incident].filter(Boolean);
  if (unready.length === 0) return partial ? ['Partial', ''] : ['Live', 'good'];
  if (!tasks.some((t) => t.error) && tasks.some((t) => t.phase !== 'live')) return ['Restoring', ''];
  const alone = members.length === 1 && !missing;
  return ['Not ready', 'bad', aboutMembers(unready, ({id, reason}) => `${alone ? 'The service' : 'Member ' + id} is not ready: ${reason}.`)];
}

const emptyInputNotice = (topic) => `The input topic “${topic}” has never had a record. If you expected some, check LINTEL_INPUT_TOPIC and your producer.`;

async function loadStatus() {
  const status = await attempt('status');
  const [text, mood, notice] = groupHealth(status);
  refill(byId('status'), text, () => text);
  byId('status').className = mood;
  showNotices(trouble, notice, gapNotice(status), ...(status.empty_inputs ?? []).map(emptyInputNotice));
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
