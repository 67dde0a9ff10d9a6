/** @import UPlot from 'uplot' */
/** @import { Sample } from '../src/model.ts' */
import { clock } from './display.js';

const Plot = /** @type {typeof UPlot} */ (Reflect.get(globalThis, 'uPlot'));

const HEIGHT = 150;
const MIN_SPAN_SECONDS = 60;
/** Samples further apart than this have a time between them when no process ran, which is drawn as a gap. */
const MAX_GAP_MS = 6000;
/** Steps that are round numbers of KiB, MiB and so on. */
export const BINARY_STEPS = Array.from({ length: 50 }, (_, power) => 2 ** power);

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

/**
 * @typedef {object} PlotSpec
 * @property {{ field: keyof Sample, label: string, colour: string, dashed?: boolean }[]} lines
 * @property {(value: number) => string} format
 * @property {number} minTop The axis reaches at least this far.
 * @property {string} whenEmpty
 * @property {number[]} [steps] The distances between grid lines to choose from.
 */

/**
 * Returns the function that draws samples.
 * @param {HTMLElement} parent
 * @param {PlotSpec} spec
 * @returns {(samples: Sample[]) => void}
 */
export function createPlot(parent, spec) {
  const plot = new Plot(plotOptions(spec), [[], ...spec.lines.map(() => [])], parent);
  new ResizeObserver(() => plot.setSize({ width: parent.clientWidth, height: HEIGHT })).observe(parent);
  return (samples) => {
    /** @type {(Partial<Sample> & { at: number })[]} */
    const points = samples.flatMap((sample, index) =>
      sample.at - (samples[index - 1] ?? sample).at > MAX_GAP_MS ? [{ at: sample.at - 1 }, sample] : [sample],
    );
    const columns = spec.lines.map(({ field }) => points.map((point) => point[field] ?? null));
    plot.setData([points.map(({ at }) => at / 1000), ...columns]);
    if (columns.flat().some((value) => value !== null)) delete parent.dataset.empty;
    else parent.dataset.empty = spec.whenEmpty;
  };
}

/**
 * @param {PlotSpec} spec
 * @returns {UPlot.Options}
 */
function plotOptions({ lines, format, minTop, steps }) {
  const axis = {
    stroke: () => colour('--muted'),
    grid: { stroke: () => colour('--line'), width: 1 },
    ticks: { show: false },
    font: '11px system-ui, sans-serif',
  };
  /**
   * The legend shows the value under the pointer, or else the latest.
   * @param {(value: number) => string} show
   * @returns {UPlot.Series.Value}
   */
  const legendValue = (show) => (plot, value, series, index) => {
    const shown = index === null ? plot.data[series]?.at(-1) : value;
    return shown === null || shown === undefined ? '–' : show(shown);
  };
  const time = (/** @type {number} */ seconds) => clock(seconds * 1000);
  return {
    width: 400,
    height: HEIGHT,
    padding: [12, 24, 0, 0],
    cursor: { y: false, drag: { x: false, y: false }, sync: { key: 'job', scales: ['x', null] } },
    scales: {
      x: { range: (_, first, last) => [Math.min(first, last - MIN_SPAN_SECONDS), last] },
      y: { range: (_, _min, max) => [0, Math.max(minTop, max * 1.15)] },
    },
    axes: [
      { ...axis, size: 24, space: 80, values: (_, ticks) => ticks.map((tick) => time(tick).slice(-8)) },
      { ...axis, size: 62, space: 28, values: (_, ticks) => ticks.map(format), ...(steps && { incrs: steps }) },
    ],
    series: [
      { label: 'At', value: legendValue(time) },
      ...lines.map((line) => ({
        label: line.label,
        value: legendValue(format),
        stroke: () => colour(line.colour),
        width: 1.75,
        points: { show: false },
        ...(line.dashed ? { dash: [5, 4] } : { fill: () => `${colour(line.colour)}1f` }),
      })),
    ],
  };
}
