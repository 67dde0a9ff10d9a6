import { counted, formatBytes, type Totals } from '@pravega-stream-tools/base';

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
