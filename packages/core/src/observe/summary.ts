import { formatBytes } from '../format-bytes.ts';
import type { Totals } from './reporter.ts';

/** Groups digits without `Intl`, whose first use costs tens of milliseconds. */
export function counted(amount: number, noun: string): string {
  return `${String(amount).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${amount === 1 ? '' : 's'}`;
}

export function describeTotals(totals: Totals): string {
  const { eventsIn = 0, bytesIn = 0, eventsOut = 0, bytesOut = 0, filesOut } = totals;
  const notes: [number | undefined, string, string][] = [
    [totals.duplicates, 'duplicate', ' dropped'],
    [totals.deadLetters, 'dead letter', ''],
    [totals.skipped, 'bad event', ' skipped'],
    [totals.formulasEscaped, 'formula', ' neutralised'],
  ];
  const files = filesOut ? ` in ${counted(filesOut, 'file')}` : '';
  return [
    `read ${counted(eventsIn, 'event')} (${formatBytes(bytesIn)})`,
    `wrote ${counted(eventsOut, 'record')}${files} (${formatBytes(bytesOut)})`,
    ...notes.flatMap(([amount, noun, verb]) => (amount ? [counted(amount, noun) + verb] : [])),
  ].join(', ');
}
