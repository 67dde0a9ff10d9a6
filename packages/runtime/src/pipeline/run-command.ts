import { UsageError } from '@pravega-stream-tools/base';
import type { Command } from '../cli/command.ts';
import { jobCommand } from '../job/job-command.ts';
import { definePipeline, type Pipeline } from './pipeline.ts';

function isPipeline(value: unknown): value is Pipeline {
  return typeof (value as Partial<Pipeline> | null | undefined)?.assemble === 'function';
}

/** `stream-tools run`. */
export function pipelineCommand(): Command {
  return {
    ...jobCommand(definePipeline({ name: 'run', build: () => {} })),
    summary: 'Runs the pipeline that a TypeScript or JavaScript module exports.',
    operands: 'MODULE',
    examples: ['pipeline.ts --input-stream examples/sensors --output /data/hot --parallelism 4', 'pipeline.ts --help'],
    async load(path) {
      const { loadDefaultExport, versionOf } = await import('../modules/load-module.ts');
      const pipeline = await loadDefaultExport(path);
      if (isPipeline(pipeline)) {
        const traits = { "the pipeline's module": versionOf(path) };
        return jobCommand({
          ...pipeline,
          assemble: async (...args) => ({ ...(await pipeline.assemble(...args)), traits }),
        });
      }
      throw new UsageError(`${path} must export a pipeline by default, as in: export default definePipeline({ ... });`);
    },
    async run() {
      throw new UsageError('Name the module before the flags, as in: stream-tools run pipeline.ts --parallelism 2');
    },
  };
}
