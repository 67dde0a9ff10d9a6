import { option } from '@pravega-stream-tools/base';
import { icebergOptions } from '@pravega-stream-tools/iceberg';
import { storageOptions } from '@pravega-stream-tools/storage';

/** A table is named by the flags of the job that writes it. */
export const tableOptions = {
  output: option.text({ help: 'The folder of a table that has no catalog.', example: 's3://lake/sensors' }),
  ...icebergOptions,
  iceberg: { ...icebergOptions.iceberg, help: "Changes nothing here. It lets a job's flags be given as they are." },
  ...storageOptions,
} as const;
