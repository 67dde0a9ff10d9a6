// stream-to-file or stream-to-parquet, which kills itself the Nth time it reaches a chosen point of the protocol.
import * as tools from '../../dist/index.js';

const { CRASH_AT, CRASH_TIME } = process.env;
let timesReached = 0;

function reach(point) {
  if (point === CRASH_AT && ++timesReached === Number(CRASH_TIME)) process.kill(process.pid, 'SIGKILL');
}

function withCrashPoints(sink) {
  for (const method of ['write', 'prepare', 'publish', 'release']) {
    const original = sink[method].bind(sink);
    sink[method] = async (...args) => {
      reach(`before ${method}`);
      const result = await original(...args);
      if (method !== 'prepare' || result) reach(`after ${method}`);
      return result;
    };
  }
  return sink;
}

const job = tools.defineJob({
  name: 'crashing-job',
  summary: '',
  examples: [],
  options: {
    ...tools.inputOptions,
    ...tools.textFormatOptions,
    ...tools.parquetOutputOptions,
    ...tools.dedupOptions,
    compression: tools.textFormatOptions.compression,
  },
  async assemble(settings, environment) {
    const output = await (settings.iceberg
      ? tools.openParquetOutput({ ...settings, compression: 'snappy' }, environment)
      : tools.openFileOutput(settings, environment));
    const format = settings.iceberg
      ? undefined
      : await ((settings.avroSchema || settings.inferSchema) && settings.format === 'text'
          ? tools.createParquetFormat({ ...settings, compression: 'snappy' })
          : tools.createTextFormat(settings));
    return {
      ...output,
      source: await tools.openInput(settings, environment),
      createFlow: () => ({
        stages: tools.createDedupStages(settings),
        sinks: [withCrashPoints(output.createSink(format))],
      }),
    };
  },
});

await tools.runMain(tools.jobCommand(job));
