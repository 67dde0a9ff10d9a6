import { JobError, option } from '@pravega-stream-tools/base';
import { describeTable, openCatalog } from '@pravega-stream-tools/iceberg';
import { defineCommand } from '@pravega-stream-tools/runtime';
import { withToolEnvironment } from '../tool-environment.ts';
import { infoText } from './info-text.ts';
import { tableOptions } from './table-options.ts';

export const info = defineCommand({
  name: 'info',
  summary: "Shows a table's schema, snapshots, file sizes and commit marks.",
  examples: ['--output lake/sensors', '--iceberg.catalog http://localhost:8181 --iceberg.table lake.sensors --json'],
  options: {
    snapshots: option.integer({ help: 'How many of the latest snapshots to list.', default: '10', example: '100' }),
    json: option.toggle({ help: 'Prints the result as one line of JSON.', default: 'false' }),
    ...tableOptions,
  },
  run: (invocation) =>
    withToolEnvironment(invocation, async (environment) => {
      const { settings } = invocation;
      const catalog = await openCatalog(settings, environment, { readOnly: true });
      const description = await describeTable(catalog, settings.snapshots);
      if (!description) {
        const flag = settings['iceberg.catalog'] ? '--iceberg.table' : '--output';
        throw new JobError('table-missing', `There is no Iceberg table ${catalog.tableName}. Check ${flag}.`);
      }
      process.stdout.write(settings.json ? `${JSON.stringify(description)}\n` : infoText(description));
      return undefined;
    }),
});
