// Talking to the service.

const POLL_EVERY = 2 * SECOND;

// get calls the API, by a relative address so that a proxy may put it under any path.
// It fails with an Error that has the API's code.
async function get(route, parameters = {}, signal) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
  let response, body;
  try {
    response = await fetch(`api/v1/${route}?${query}`, {signal});
    body = await response.json();
  } catch {
    const message = response ? `The answer (HTTP ${response.status}) did not come from the service.` : 'The service does not answer.';
    throw Object.assign(new Error(message), {code: 'offline'});
  }
  if (!response.ok) throw Object.assign(new Error(sentence(body.error?.message ?? `HTTP ${response.status}`)), {code: body.error?.code});
  return body;
}

const sentence = (text) => capital(text) + '.';

// attempt is get for a caller that shows a failure: it gives {error} in place of throwing.
const attempt = (...request) => get(...request).catch((error) => ({error}));

// poll repeats task while the page is visible, until the signal fires. Runs never overlap,
// and the pause is longer after a slow one. It returns a function that asks for a run at once.
function poll(task, signal, every = POLL_EVERY) {
  let wake, wanted = true;
  const soon = () => {
    wanted = true;
    wake?.();
  };
  document.addEventListener('visibilitychange', () => wake?.(), {signal});
  queueMicrotask(async () => {
    while (!signal?.aborted) {
      const began = performance.now(), due = wanted || !document.hidden;
      wanted = false;
      if (due) await task().catch(reportError);
      if (!wanted) await new Promise((resolve) => setTimeout(wake = resolve, Math.max(every, 2 * (performance.now() - began))));
    }
  });
  return soon;
}
