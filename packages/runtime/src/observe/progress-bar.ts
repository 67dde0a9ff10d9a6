import { counted, formatBytes } from '@pravega-stream-tools/base';
import { CLEAR_LINE } from './logger.ts';
import type { Monitor } from './monitor.ts';

const BAR_WIDTH = 24;
const REDRAW_MS = 200;

/** Draws the progress of a bounded job on the terminal until the returned function is called. */
export function showProgress(monitor: Monitor): () => void {
  const startedAt = Date.now();
  let mostLag = 1;
  const timer = setInterval(() => {
    const { totals, lagBytes, ready } = monitor.status();
    if (!ready || lagBytes === undefined) return;
    mostLag = Math.max(mostLag, lagBytes + (totals.bytesIn ?? 0));
    const done = 1 - lagBytes / mostLag;
    const bar = '█'.repeat(Math.round(done * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    const rate = formatBytes(((totals.bytesIn ?? 0) * 1000) / (Date.now() - startedAt));
    const line = `${bar} ${Math.floor(done * 100)}%  ${counted(totals.eventsIn ?? 0, 'event')}  ${rate}/s`;
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }, REDRAW_MS);
  return () => {
    clearInterval(timer);
    process.stderr.write(CLEAR_LINE);
  };
}
