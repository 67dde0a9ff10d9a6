import { CONTENDER_NAMES } from './report.ts';
import { figure, type Metric, type Results, summarise } from './results.ts';
import { type Contender, SCENARIOS } from './scenarios.ts';

const PANELS: readonly { title: string; metric: Metric; unit: number }[] = [
  { title: 'Wall time, seconds', metric: 'wallSeconds', unit: 1 },
  { title: 'CPU time, seconds', metric: 'cpuSeconds', unit: 1 },
  { title: 'Peak memory, MB', metric: 'peakBytes', unit: 1e6 },
];
const [LABELS_WIDTH, PANEL_WIDTH, LONGEST_BAR, ROW_HEIGHT, MARGIN] = [130, 230, 175, 22, 16];
const [OUR_COLOUR, PEER_COLOUR] = ['#0b6bcb', '#9aa4af'];

/** A heading, or a contender's bars. */
interface Row {
  readonly scenario: string;
  readonly label: string;
  readonly contender?: Contender;
}

function text(x: number, row: number, content: string, bold = false): string {
  return `<text x="${x}" y="${MARGIN + row * ROW_HEIGHT + 13}"${bold ? ' font-weight="600"' : ''}>${content}</text>`;
}

/** Bars of the medians for the jobs that Flink ran too, on linear scales that start at zero. */
export function chart(results: Results): string {
  const ran = (scenario: string, contender: Contender): boolean =>
    summarise(results, scenario, contender, 'wallSeconds') !== undefined;
  const rows = SCENARIOS.filter(({ contenders }) => contenders.includes('flink')).flatMap(
    ({ name, title, contenders }): Row[] => [
      { scenario: name, label: title },
      ...contenders
        .filter((contender) => contender !== 'limit' && ran(name, contender))
        .map((contender) => ({ scenario: name, label: CONTENDER_NAMES[contender], contender })),
    ],
  );
  const labels = rows.map(({ label, contender }, at) => text(MARGIN + (contender ? 12 : 0), at + 1, label, !contender));
  const panels = PANELS.flatMap(({ title, metric, unit }, panel) => {
    const left = LABELS_WIDTH + panel * PANEL_WIDTH;
    const values = rows.map(
      (row) => (row.contender && summarise(results, row.scenario, row.contender, metric)?.median) ?? 0,
    );
    const bars = values.flatMap((value, at) => {
      if (!value) return [];
      const width = Math.max(1, Math.round((value / Math.max(...values)) * LONGEST_BAR));
      const fill = rows[at]!.contender === 'ours' ? OUR_COLOUR : PEER_COLOUR;
      return [
        `<rect x="${left}" y="${MARGIN + (at + 1) * ROW_HEIGHT}" width="${width}" height="16" fill="${fill}"/>`,
        text(left + width + 6, at + 1, figure(value / unit)),
      ];
    });
    return [text(left, 0, title, true), ...bars];
  });
  const [width, height] = [LABELS_WIDTH + PANELS.length * PANEL_WIDTH, 2 * MARGIN + (rows.length + 1) * ROW_HEIGHT];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">`,
    '<title>Wall time, CPU time and peak memory of each job; shorter is better</title>',
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...labels,
    ...panels,
    '</svg>\n',
  ].join('\n');
}
