/** @import { JobState, JobSummary } from '../src/model.ts' */

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * The page builds its content only with this and `textContent`, so text is never read as markup.
 * @param {string} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * Leaves unchanged content alone, so that a selection in it survives.
 * @param {HTMLElement} parent
 * @param {Node[]} children
 */
export function fill(parent, children) {
  const same = (/** @type {Node} */ child, /** @type {number} */ at) => child.isEqualNode(parent.childNodes.item(at));
  if (children.length !== parent.childNodes.length || !children.every(same)) parent.replaceChildren(...children);
}

/**
 * Shows an element with this text, or hides it when there is none.
 * @param {string} id
 * @param {string | undefined} text
 */
export function say(id, text) {
  byId(id).hidden = !text;
  fill(byId(id), [new Text(text)]);
}

/** @type {Record<JobState, string>} */
const TONES = {
  starting: 'busy',
  running: 'good',
  restarting: 'warn',
  stopping: 'busy',
  stopped: 'idle',
  finished: 'busy',
  failed: 'bad',
  superseded: 'warn',
};

/** @param {JobSummary} job */
export const toneOf = (job) => (job.warning ? 'warn' : TONES[job.state]);

/** @param {JobSummary} job */
export const statePill = (job) => element('span', `pill ${toneOf(job)}`, job.state);

const compactFormat = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

/** @param {number} value */
export const compact = (value) => compactFormat.format(value);

/** @param {number} value */
export const whole = (value) => Math.round(value).toLocaleString('en');

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;

/** @param {number} value */
export function bytes(value) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, value)) / 10));
  return `${Number((value / 1024 ** power).toFixed(1))} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

/** @param {number} ms */
export function duration(ms) {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} days`;
}

/**
 * Local time, with the date unless it is today's.
 * @param {number} at
 */
export function clock(at) {
  const date = new Date(at);
  const time = date.toLocaleTimeString('en-GB');
  return date.toDateString() === new Date().toDateString() ? time : `${date.toLocaleDateString('sv')} ${time}`;
}
