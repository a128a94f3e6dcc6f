// Numbers and times for people. Times are Unix milliseconds.

const SECOND = 1000, MINUTE = 60 * SECOND, HOUR = 60 * MINUTE, DAY = 24 * HOUR;
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

let localTime = false;

// zoneOffset is how far the chosen zone is ahead of UTC at t.
const zoneOffset = (t) => localTime ? -new Date(t).getTimezoneOffset() * MINUTE : 0;

// wallClock returns a Date whose UTC fields are those of the chosen zone.
const wallClock = (t) => new Date(t + zoneOffset(t));

function formatDay(t) {
  const date = wallClock(t);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

const formatDate = (t) => `${formatDay(t)} ${wallClock(t).getUTCFullYear()}`;

// formatClock leaves out the parts that are finer than step.
function formatClock(t, step) {
  return wallClock(t).toISOString().slice(11, step < SECOND ? 23 : step < MINUTE ? 19 : 16);
}

function formatTime(t) {
  const thisYear = wallClock(t).getUTCFullYear() === wallClock(Date.now()).getUTCFullYear();
  return `${thisYear ? formatDay(t) : formatDate(t)} ${formatClock(t, t % SECOND ? 1 : SECOND)}`;
}

function formatDuration(length) {
  const units = [[365 * DAY, 'y'], [DAY, 'd'], [HOUR, 'h'], [MINUTE, 'min'], [SECOND, 's']];
  const [size, unit] = units.find(([size]) => length >= size) ?? [1, 'ms'];
  return `${formatNumber(length / size, length / size < 10 ? 2 : 3)} ${unit}`;
}

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const formatCount = (n) => n.toLocaleString('en-US');
const plural = (n, one, many = one + 's') => `${formatCount(n)} ${n === 1 ? one : many}`;

function formatNumber(value, digits = 4) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size < 1e-4 && size > 0)) return Number(value.toPrecision(digits)).toExponential();
  const [scale, suffix] = [[1e12, 'T'], [1e9, 'G'], [1e6, 'M']].find(([scale]) => size >= scale && digits < 7) ?? [1, ''];
  const whole = Math.floor(Math.log10(size / scale)) + 1;
  return (value / scale + 0 /* turns -0 into 0 */).toLocaleString('en-US', {maximumSignificantDigits: Math.max(digits, whole)}) + suffix;
}

// formatTo shows as many digits as it takes to tell values apart that differ by grain.
function formatTo(value, grain) {
  const needed = Math.ceil(Math.log10(Math.abs(value) / grain)) + 2;
  return formatNumber(value, Math.min(Math.max(needed || 4, 4), 15));
}
