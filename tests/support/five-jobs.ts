import { linesIn, readParquet, runToEnd } from '@pravega-stream-tools/testkit';
import { expect } from 'vitest';

const SENSORS = 8;
const FIELDS = ['sensorId', 'eventNumber'].map((name) => ({ name, type: 'long' }));
const SCHEMA = btoa(JSON.stringify({ type: 'record', name: 'Sample', fields: FIELDS }));

/** For each sensor, the numbers of its events in the order given. */
function numbersOf(events) {
  const numbers = Array.from({ length: SENSORS }, () => []);
  for (const { sensorId, eventNumber } of events) numbers[Number(sensorId)].push(Number(eventNumber));
  return numbers;
}

/**
 * Generates events, copies them to a second stream, and takes that to text, Parquet and the console. All run twice,
 * with a scaling between, so each goes on from its state. Gives what the jobs logged.
 */
export async function runFiveJobs({ flags, env, scope, newFolder, segments = 3 }) {
  const [text, parquet] = [newFolder(), newFolder()];
  const logs = [];
  const run = async (command, more) => {
    const result = await runToEnd(command, { ...flags, scope, ...more }, { env });
    logs.push(...result.logs);
    return result.stdout;
  };
  const fromCopy = { 'input-stream': 'copy', 'input-endAtTail': true };
  let printed = '';
  for (const numEvents of [50, 100]) {
    await run('sample-data-generator', { 'output-stream': 'sensors', numSensors: SENSORS, numEvents, eventsPerSec: 0 });
    await run('stream-to-stream', {
      ...fromCopy,
      'input-stream': 'sensors',
      'output-stream': 'copy',
      routingKeyFieldNames: 'sensorId',
    });
    for (const stream of numEvents === 50 ? ['sensors', 'copy'] : [])
      await run(['stream', 'scale', stream], { segments });
    await run('stream-to-file', { ...fromCopy, output: text });
    await run('stream-to-parquet', { ...fromCopy, output: parquet, avroSchema: SCHEMA });
    printed += await run('stream-to-console', { ...fromCopy, jobName: 'printer' });
  }
  const expected = Array(SENSORS).fill([...Array(100).keys()]);
  expect(numbersOf((await linesIn(text)).map((line) => JSON.parse(line)))).toEqual(expected);
  expect(
    numbersOf(
      printed
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ),
  ).toEqual(expected);
  const rows = await readParquet(`${parquet}/**/part-*`);
  expect(numbersOf(rows).map((numbers) => numbers.sort((a, b) => a - b))).toEqual(expected);
  return logs;
}
