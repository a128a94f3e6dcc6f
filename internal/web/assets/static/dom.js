// Building elements. A string always becomes a text node, so nothing here can make markup of it.

const byId = (id) => document.getElementById(id);

// h('td.number', {title: 'x', onclick}, ...children); the attributes may be left out.
function h(tag, ...content) {
  return build(tag, content, (name) => document.createElement(name));
}

// svg is h for the elements of a drawing.
function svg(tag, ...content) {
  return build(tag, content, (name) => document.createElementNS('http://www.w3.org/2000/svg', name));
}

function build(tag, content, create) {
  const [name, ...classes] = tag.split('.');
  const node = create(name);
  if (classes.length > 0) node.classList.add(...classes);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === 'function') node[key] = value;
    else if (value !== undefined && value !== false) node.setAttribute(key, value);
  }
  fill(node, content);
  return node;
}

// fill replaces a node's children. Lists are flattened, and false and undefined are left out.
function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => child instanceof Node ? child : visible(String(child))));
}

// visible spells out the characters that would hide or reorder the text around them.
function visible(text) {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (c) => '\\u' + c.charCodeAt(0).toString(16).padStart(4, '0'));
}

const shownIn = new WeakMap();

// refill fills a node with what make returns, but only if data has changed. Polling thus keeps the focus and any selected text.
function refill(node, data, make) {
  const key = JSON.stringify(data);
  if (shownIn.get(node) === key) return;
  shownIn.set(node, key);
  const focused = node.contains(document.activeElement) && document.activeElement.href;
  fill(node, make());
  if (focused) [...node.querySelectorAll('a')].find((link) => link.href === focused)?.focus({preventScroll: true});
}

function card(title, controls, ...content) {
  return h('section.card', h('header', h('h2', title), h('div.controls', controls)), content);
}

function empty(title, detail) {
  return h('div.empty', h('strong', title), detail && h('p', detail));
}

// showNotices fills a node with a notice for each of the texts that is not empty.
function showNotices(node, ...texts) {
  refill(node, texts, () => texts.map((text) => text && h('p.notice', text)));
}

// tiles shows [label, figure, remark] triples.
function tiles(figures) {
  return h('dl.tiles', figures.map(([label, figure, remark]) =>
    h('div', h('dt', label), h('dd', h('strong', figure), h('span', remark)))));
}

// table takes its columns as [class, heading] pairs, and its rows as elements.
function table(name, columns, rows) {
  const headings = columns.map(([kind, heading]) => h('th.' + kind, {scope: 'col'}, heading));
  return h('table.' + name, h('thead', h('tr', headings)), h('tbody', rows));
}

// choice is a menu of [value, text] pairs.
function choice(label, options, value, changed) {
  const menu = h('select', {'aria-label': label, onchange: () => changed(menu.value)},
    options.map(([option, text]) => h('option', {value: option}, text)));
  menu.value = value;
  return menu;
}

// meter draws a fraction of 1. Screen readers skip it, so the number must stand beside it.
function meter(fraction) {
  const bar = h('span');
  bar.style.width = 100 * Math.max(0, Math.min(fraction, 1)) + '%';
  return h('span.meter', {'aria-hidden': 'true'}, bar);
}

// seriesName shows an identity's name with its labels.
function seriesName({name, labels}) {
  const pairs = Object.entries(labels ?? {}).map(([key, value]) => [' ', h('span.label', h('bdi.key', key + '='), h('bdi', value))]);
  return [h('bdi.name', name), h('span.labels', pairs)];
}

const timeElement = (ts) => h('time', {datetime: ts}, formatTime(Date.parse(ts)));

const backLink = () => h('a.back', {href: '#'}, '← Overview');

// followRow makes a whole row of a table a link, whose text can still be selected.
const followRow = (href) => (click) => {
  if (!click.target.closest('a') && getSelection().isCollapsed) location.hash = href;
};

// onResize calls draw whenever a node has a new size, until the signal fires.
function onResize(node, draw, signal) {
  const resizes = new ResizeObserver(draw);
  resizes.observe(node);
  signal.addEventListener('abort', () => resizes.disconnect());
}

// linkTo is the address of a series, or of one of its events.
function linkTo(series, event) {
  return '#' + new URLSearchParams(event ? {series, event} : {series});
}
