// Dead letters, by reason.

const LETTER_REASONS = new Map([
  ['undecodable', 'The record, or a part of it, cannot be read.'],
  ['empty', 'The record holds no number to model.'],
  ['limit', 'The record, or a part of it, is too large.'],
  ['future', 'The point’s time lies too far ahead.'],
  ['late', 'The series already has a later point.'],
  ['series_limit', 'The point is of a new series, and LINTEL_MAX_SERIES is reached.'],
  ['failed', 'The point met a fault in Lintel.'],
]);

// showLetters fills a node with an answer of the API. The reasons that were unfolded stay so.
function showLetters(node, {reasons, total, truncated, error}, words, period) {
  const unfolded = [...node.querySelectorAll('details[open]')].map((details) => details.dataset.reason);
  refill(node, [reasons, truncated, error?.message, words, period], () => {
    if (error) return empty('Dead letters cannot be read', error.message);
    if (total === 0 && words) return empty('No dead letter matches the search');
    if (total === 0) return empty(period > 0 ? 'No dead letters in this period' : 'No dead letters', 'Input that cannot be used appears here, with the reason.');
    return [
      reasons.map(({reason, count, examples}) => h('details.letters', {'data-reason': reason, open: unfolded.includes(reason)},
        h('summary', h('b', reason), h('span.reason', LETTER_REASONS.get(reason)), h('span.number', plural(count, 'record'))),
        h('ul', examples.map(letterExample)))),
      truncated && h('footer', 'Only the newest part of the topic is counted.'),
    ];
  });
}

function letterExample({ts, detail, topic, partition, offset, key, value, bytes}) {
  const source = offset < 0 ? `topic ${topic}` : `topic ${topic}, partition ${partition}, offset ${offset}`;
  return h('li', h('p', detail),
    h('p.reason', [formatTime(SECOND * Math.floor(Date.parse(ts) / SECOND)), source, plural(bytes, 'byte'), key && `key ${key}`].filter(Boolean).join(' · ')),
    value && h('code', value));
}
