import { defineJob, fileOutputIn, fileOutputOptions, openStorage, option } from 'pravega-stream-tools';
import { framed } from './framed.ts';
import { numbers } from './numbers.ts';
import { receipts } from './receipts.ts';

export const job = defineJob({
  name: 'own-parts',
  summary: 'Writes numbers to files of framed events, with a receipt for each checkpoint.',
  examples: ['--output /tmp/numbers --end 5000'],
  options: { ...fileOutputOptions, end: option.integer({ help: 'The first number not to write.', default: '100' }) },
  async assemble(settings, environment) {
    // A storage of your own goes here.
    const storage = await openStorage(settings.output, settings, environment);
    const output = fileOutputIn(storage, settings, environment);
    return {
      source: numbers(settings.end),
      logStore: output.logStore,
      createFlow: () => ({ sinks: [output.createSink(framed), receipts(storage)] }),
    };
  },
});
