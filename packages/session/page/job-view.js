/** @import { JobDetail, LogLine } from '../src/model.ts' */
import {
  byId,
  bytes,
  clock,
  compact,
  counted,
  duration,
  element,
  fill,
  inputById,
  say,
  statePill,
  toneOf,
  whole,
} from './display.js';
import { BINARY_STEPS, createPlot } from './plots.js';

export const MAX_LOG_LINES = 1000;

/** @type {Partial<Record<LogLine['level'], string>>} */
const LEVEL_TONES = { debug: 'idle', warn: 'warn problem', error: 'bad problem' };

const drawThroughput = createPlot(byId('throughput'), {
  lines: [
    { field: 'eventsInPerSec', label: 'Read', colour: '--accent' },
    { field: 'eventsOutPerSec', label: 'Written', colour: '--second', dashed: true },
  ],
  format: compact,
  minTop: 1,
  whenEmpty: 'No samples yet',
});

const drawLag = createPlot(byId('lag'), {
  lines: [{ field: 'lagBytes', label: 'Behind by', colour: '--warn' }],
  format: bytes,
  minTop: 1024,
  steps: BINARY_STEPS,
  whenEmpty: 'Not measured',
});

/** @param {JobDetail} job */
export function showJob(job) {
  const active = ['starting', 'running', 'restarting', 'stopping'].includes(job.state);
  say('name', job.name);
  fill(byId('state'), [statePill(job)]);
  say('about', [job.job, ...sinceWhen(job)].join(' · '));
  byId('start').hidden = active;
  byId('stop').hidden = !active;
  byId('stop').toggleAttribute('disabled', job.state === 'stopping');
  byId('trouble').className = `notice ${toneOf(job)}`;
  say('trouble', troubleOf(job));
  fill(byId('figures'), figuresOf(job));
  fill(byId('checkpoints'), checkpointRows(job));
  fill(byId('parameters'), parameterRows(job));
  drawThroughput(job.samples);
  drawLag(job.samples);
}

/** @param {JobDetail} job */
function sinceWhen({ pid, startedAt, lastExit }) {
  if (startedAt !== undefined) return [`process ${pid}`, `up ${duration(Date.now() - startedAt)}`];
  return lastExit ? [`since ${clock(lastExit.at)}`] : [];
}

/** @param {JobDetail} job */
function troubleOf({ state, warning, lastExit, restartAt }) {
  if (restartAt !== undefined) return `${lastExit?.message} Next try at ${clock(restartAt)}.`;
  const endedBadly = ['failed', 'superseded', 'stopped'].includes(state) && lastExit?.code !== 0;
  return endedBadly ? lastExit?.message : warning;
}

/** @param {JobDetail} job */
function figuresOf({ totals, eventsPerSec, lagBytes, checkpoints, restarts, lastExit }) {
  const { eventsIn = 0, eventsOut = 0, bytesOut = 0, filesOut, deadLetters = 0, duplicates = 0, skipped } = totals;
  const last = checkpoints[0];
  /** @type {(label: string, value: string, note: string, tone?: string) => HTMLElement} */
  const figure = (label, value, note, tone = '') =>
    element('div', `card ${tone}`, element('dt', '', label), element('dd', '', value), element('dd', '', note));
  return [
    figure('Events a second', eventsPerSec === undefined ? '–' : whole(eventsPerSec), `${whole(eventsIn)} read`),
    figure('Written', whole(eventsOut), `${bytes(bytesOut)}${filesOut ? ` in ${counted(filesOut, 'file')}` : ''}`),
    figure('Lag', lagBytes === undefined ? '–' : bytes(lagBytes), lagBytes === 0 ? 'caught up' : ''),
    figure(
      'Last checkpoint',
      last ? `${duration(Date.now() - last.finishedAt)} ago` : '–',
      last ? counted(last.events, 'event') : '',
    ),
    figure(
      'Dead letters',
      whole(deadLetters),
      skipped ? `${whole(skipped)} skipped` : counted(duplicates, 'duplicate'),
      deadLetters > 0 ? 'warn' : '',
    ),
    figure(
      'Restarts',
      whole(restarts),
      restarts > 0 && lastExit ? `last exit ${clock(lastExit.at)}` : '',
      restarts > 0 ? 'warn' : '',
    ),
  ];
}

/** @param {string[]} cells */
const row = (cells) => element('tr', '', ...cells.map((cell) => element('td', '', cell)));

/** @param {JobDetail} job */
function checkpointRows({ checkpoints }) {
  if (checkpoints.length === 0) return [row(['None yet', '', '', ''])];
  return checkpoints.map(({ finishedAt, subtask, events, durationMs }) =>
    row([clock(finishedAt), String(subtask), whole(events), `${whole(durationMs)} ms`]),
  );
}

/** @param {JobDetail} job */
function parameterRows({ parameters, module, workingDirectory }) {
  return Object.entries({ '(module)': module, ...parameters, '(folder)': workingDirectory }).flatMap(([name, value]) =>
    value === undefined ? [] : [element('tr', '', element('th', '', name), element('td', '', value))],
  );
}

const log = byId('log');

export function clearLog() {
  log.replaceChildren();
}

/**
 * Follows the end of the log unless the reader has scrolled away from it.
 * @param {LogLine[]} lines
 */
export function appendToLog(lines) {
  const atEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 24;
  for (const { at, level, text } of lines) {
    const parts = [element('span', 'muted', clock(at)), element('span', 'muted', level), element('bdi', '', text)];
    log.append(filtered(element('div', LEVEL_TONES[level] ?? '', ...parts)));
  }
  while (log.childElementCount > MAX_LOG_LINES) log.firstElementChild?.remove();
  if (atEnd) log.scrollTop = log.scrollHeight;
}

/** @param {Element} line */
function filtered(line) {
  const matches = line.textContent.toLowerCase().includes(inputById('log-search').value.toLowerCase());
  line.toggleAttribute('hidden', !matches || (inputById('log-problems').checked && !line.matches('.problem')));
  return line;
}

for (const control of ['log-search', 'log-problems']) {
  byId(control).addEventListener('input', () => {
    for (const line of log.children) filtered(line);
    log.scrollTop = log.scrollHeight;
  });
}
