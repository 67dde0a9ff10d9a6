/** @import { JobDetail, JobSummary, LogLine } from '../src/model.ts' */
import { byId, bytes, clock, compact, counted, element, fill, inputById, say, statePill } from './display.js';
import { appendToLog, clearLog, MAX_LOG_LINES, showJob } from './job-view.js';

const POLL_MS = 2000;
const READ_TIMEOUT_MS = 10_000;

class TokenRefused extends Error {}

/** The job on show, and how far its log has been read. */
let shown = { name: '', submittedAt: 0, lastSeq: 0 };
/** Rises with each refresh, so that a slow one cannot overwrite a later one. */
let round = 0;
let timer = 0;
let answeredAt = 0;

/**
 * @param {'GET' | 'POST'} method
 * @param {string} path
 * @returns {Promise<unknown>}
 */
async function call(method, path) {
  const token = sessionStorage.getItem('token') ?? '';
  if (!/^[!-~]+$/.test(token)) throw new TokenRefused();
  const signal = method === 'GET' ? AbortSignal.timeout(READ_TIMEOUT_MS) : null;
  const response = await fetch(path, { method, signal, headers: { authorization: `Bearer ${token}` } });
  if (response.status === 401) throw new TokenRefused();
  const body = await response.json();
  if (!response.ok) throw new Error(body.error.message);
  return body;
}

/** @param {'sign-in' | 'empty' | 'session'} wanted */
function showScreen(wanted) {
  for (const id of ['sign-in', 'empty', 'session']) byId(id).hidden = id !== wanted;
  byId('sign-out').hidden = wanted === 'sign-in';
}

/** @param {string | undefined} message */
function showOffline(message) {
  say('offline', message);
  byId('session').classList.toggle('stale', message !== undefined);
}

async function refresh() {
  const mine = ++round;
  clearTimeout(timer);
  try {
    await load(() => mine === round);
    answeredAt = Date.now();
    if (mine === round) showOffline(undefined);
  } catch (error) {
    if (mine !== round) return;
    if (error instanceof TokenRefused) return askForToken();
    showOffline(`No answer from the server${answeredAt ? ` since ${clock(answeredAt)}` : ''}. Still trying.`);
  }
  if (mine === round && !document.hidden) timer = window.setTimeout(refresh, POLL_MS);
}

function askForToken() {
  byId('refused').hidden = sessionStorage.getItem('token') === null;
  sessionStorage.removeItem('token');
  say('overview', ' ');
  showOffline(undefined);
  showScreen('sign-in');
  byId('token').focus();
}

/** @param {() => boolean} isCurrent */
async function load(isCurrent) {
  const { jobs } = /** @type {{ jobs: JobSummary[] }} */ (await call('GET', 'jobs'));
  if (!isCurrent()) return;
  const wanted = new URLSearchParams(location.hash.slice(1)).get('job') ?? shown.name;
  const chosen = jobs.find(({ name }) => name === wanted) ?? jobs[0];
  showScreen(chosen ? 'session' : 'empty');
  showList(jobs, chosen);
  if (!chosen) return;
  const isNew = chosen.name !== shown.name || chosen.submittedAt !== shown.submittedAt;
  const after = isNew ? '' : `&after=${shown.lastSeq}`;
  const [job, { lines }] = /** @type {[JobDetail, { lines: LogLine[] }]} */ (
    await Promise.all([
      call('GET', `jobs/${chosen.name}`),
      call('GET', `jobs/${chosen.name}/logs?limit=${MAX_LOG_LINES}${after}`),
    ])
  );
  if (!isCurrent()) return;
  if (isNew) {
    shown = { name: chosen.name, submittedAt: chosen.submittedAt, lastSeq: 0 };
    say('action-error', undefined);
    clearLog();
  }
  shown.lastSeq = lines.at(-1)?.seq ?? shown.lastSeq;
  byId('job').hidden = false;
  showJob(job);
  appendToLog(lines);
}

/**
 * @param {JobSummary[]} jobs
 * @param {JobSummary | undefined} chosen
 */
function showList(jobs, chosen) {
  const states = jobs.map(({ state }) => state);
  const counts = [...new Set(states)]
    .sort()
    .map((state) => `${states.filter((each) => each === state).length} ${state}`);
  say('overview', counts.join(' · ') || ' ');
  const list = byId('jobs');
  // The links stay while the names do, which keeps the keyboard's focus.
  const names = jobs.map(({ name }) => name);
  if (list.dataset.names !== names.join()) {
    list.dataset.names = names.join();
    list.replaceChildren(...names.map((name) => Object.assign(element('a', 'card'), { href: `#job=${name}` })));
  }
  list.querySelectorAll('a').forEach((link, index) => {
    const job = /** @type {JobSummary} */ (jobs[index]);
    link.setAttribute('aria-current', String(job === chosen));
    fill(link, [element('strong', '', job.name), statePill(job), ...notesOn(job)]);
  });
}

/** @param {JobSummary} job */
function notesOn({ job, eventsPerSec, lagBytes, totals, warning }) {
  const pace = [
    eventsPerSec === undefined ? `${compact(totals.eventsIn ?? 0)} events` : `${compact(eventsPerSec)} events/s`,
    ...(lagBytes === undefined ? [] : [`lag ${bytes(lagBytes)}`]),
  ];
  const problems = [warning, totals.deadLetters && counted(totals.deadLetters, 'dead letter')];
  return [
    element('small', '', job),
    element('small', '', pace.join(' · ')),
    ...problems.flatMap((problem) => (problem ? [element('small', 'warn', problem)] : [])),
  ];
}

/**
 * @param {string} name
 * @param {'start' | 'stop'} action
 */
async function act(name, action) {
  say('action-error', undefined);
  try {
    await call('POST', `jobs/${name}/${action}`);
  } catch (error) {
    say('action-error', `Could not ${action} ${name}: ${/** @type {Error} */ (error).message}`);
  }
  await refresh();
}

/** A link may carry the token, which is then taken out of the address bar and the tab's history. */
function followAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (token !== null) {
    sessionStorage.setItem('token', token);
    history.replaceState(null, '', location.pathname);
  }
  return refresh();
}

const confirmStop = /** @type {HTMLDialogElement} */ (byId('confirm-stop'));

byId('start').addEventListener('click', () => act(shown.name, 'start'));
byId('stop').addEventListener('click', () => {
  confirmStop.dataset.job = shown.name;
  say('confirm-title', `Stop ${shown.name}?`);
  confirmStop.showModal();
});
byId('confirm-no').addEventListener('click', () => confirmStop.close());
byId('confirm-yes').addEventListener('click', () => {
  confirmStop.close();
  return act(confirmStop.dataset.job ?? '', 'stop');
});
byId('sign-in').addEventListener('submit', (event) => {
  event.preventDefault();
  sessionStorage.setItem('token', inputById('token').value.trim());
  inputById('token').value = '';
  return refresh();
});
byId('sign-out').addEventListener('click', () => {
  sessionStorage.removeItem('token');
  location.reload();
});
window.addEventListener('hashchange', followAddress);
document.addEventListener('visibilitychange', () => document.hidden || byId('sign-out').hidden || refresh());

const address = `${location.protocol === 'https:' ? 'https://' : ''}${location.hostname}`;
const port = location.port || (location.protocol === 'https:' ? 443 : 80);
say('submit-example', `stream-tools submit my-job.yaml --rest.address ${address} --rest.port ${port}`);
await followAddress();
