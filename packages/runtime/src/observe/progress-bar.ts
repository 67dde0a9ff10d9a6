import { counted, formatBytes } from '@pravega-stream-tools/base';
import { CLEAR_LINE } from './logger.ts';
import type { Monitor } from './monitor.ts';

const BAR_WIDTH = 24;
const REDRAW_MS = 200;

/** Draws a bar on the terminal until the returned function is called. `done` goes from 0 to 1. */
export function drawProgress(look: () => { done: number; text: string } | undefined): () => void {
  const timer = setInterval(() => {
    const progress = look();
    if (!progress) return;
    const bar = '█'.repeat(Math.round(progress.done * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    const line = `${bar} ${Math.floor(progress.done * 100)}%  ${progress.text}`;
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }, REDRAW_MS);
  return () => {
    clearInterval(timer);
    process.stderr.write(CLEAR_LINE);
  };
}

/** Draws the progress of a bounded job. */
export function showProgress(monitor: Monitor): () => void {
  const startedAt = Date.now();
  let mostLag = 1;
  return drawProgress(() => {
    const { totals, lagBytes, ready } = monitor.status();
    if (!ready || lagBytes === undefined) return undefined;
    mostLag = Math.max(mostLag, lagBytes + (totals.bytesIn ?? 0));
    const rate = formatBytes(((totals.bytesIn ?? 0) * 1000) / (Date.now() - startedAt));
    return { done: 1 - lagBytes / mostLag, text: `${counted(totals.eventsIn ?? 0, 'event')}  ${rate}/s` };
  });
}
