import {
  closestName,
  editDistance,
  JobError,
  type Logger,
  type Options,
  optionsByName,
  type Settings,
  UsageError,
} from '@pravega-stream-tools/base';
import { commandOptions } from '../cli/parse-invocation.ts';
import { threadOrders } from '../cli/thread-orders.ts';
import { FLINK_TOOLS_FLAGS } from '../job/flink-tools-flags.ts';
import type { JobDefinition } from '../job/job-definition.ts';
import { jobOptions, processOptions } from '../job/job-options.ts';
import { describeError } from '../modules/user-code.ts';
import { commonOptions } from './common-flags.ts';
import { compile } from './compile.ts';
import type { ConnectorContext, PipelineSink, PipelineSource } from './connectors.ts';
import { Blueprint, type Events } from './events.ts';

export interface PipelineBuilder<O extends Options> {
  /** Starts the pipeline at its one source. */
  read<T>(source: PipelineSource<T>): Events<T>;
  /** Takes dead letters, each one event of JSON, in place of the main output. */
  sendDeadLettersTo(sink: PipelineSink<Buffer>): void;
  /** The values of the pipeline's own options. */
  readonly settings: Settings<O>;
  /** Flags that nothing declares, as they were given. */
  readonly parameters: ReadonlyMap<string, string>;
  readonly log: Logger;
}

export interface PipelineSpec<O extends Options> {
  /** The default of `--jobName`, which names the stored state. */
  readonly name: string;
  /** One sentence, for `--help`. */
  readonly summary?: string;
  /** The pipeline's own flags, made with `option`. */
  readonly options?: O;
  /** Joins the source, the steps and the sinks. It runs once in every thread, and must do the same in each. */
  build(builder: PipelineBuilder<O>): void | Promise<void>;
}

/** A pipeline is a job like any other: `runJob` and `jobCommand` take it. */
export type Pipeline = JobDefinition;

const engineOptions = { ...jobOptions, ...processOptions, ...commandOptions };

/** Stricter than a suggestion for an unknown flag, since here any name may be meant. */
function refuseSlips(parameters: Iterable<string>, options: Options): void {
  for (const name of parameters) {
    const slips = name.length < 4 ? 0 : name.length < 8 ? 1 : 2;
    const near = [...optionsByName(options).keys()].filter((known) => editDistance(name, known) <= slips);
    if (near.length === 0 || FLINK_TOOLS_FLAGS.includes(name)) continue;
    throw new UsageError(
      `There is no flag --${name}. Did you mean --${closestName(name, near)}? ` +
        "If it is the pipeline's own, declare it under options.",
    );
  }
}

function checkSpec({ name, options = {}, build }: PipelineSpec<Options>): void {
  if (typeof name !== 'string' || jobOptions.jobName.parse(name) === undefined) {
    throw new UsageError(`A pipeline needs ${jobOptions.jobName.expects}.`);
  }
  if (typeof build !== 'function') throw new UsageError(`The pipeline ${name} needs a build function.`);
  for (const [flag, option] of Object.entries(options)) {
    if (Object.hasOwn(engineOptions, flag)) throw new UsageError(`Every job has --${flag}. Choose another name.`);
    if (typeof option?.parse !== 'function') {
      throw new UsageError(`Declare --${flag} with the option kit, as in option.text({ help: '...' }).`);
    }
  }
}

export function definePipeline<const O extends Options = Record<never, never>>(spec: PipelineSpec<O>): Pipeline {
  checkSpec(spec);
  const own: Options = spec.options ?? {};
  // Its own come first in help, and win, so that a flag added to the common ones later breaks no pipeline.
  const options = { ...own, ...commonOptions, ...own };
  return {
    name: spec.name,
    summary: spec.summary ?? `Runs the pipeline ${spec.name}.`,
    examples: ['--parallelism 2'],
    options,
    acceptsOtherFlags: true,
    async assemble(allSettings, environment) {
      const settingsWhere = (isOwn: boolean): unknown =>
        Object.fromEntries(Object.entries(allSettings).filter(([flag]) => Object.hasOwn(own, flag) === isOwn));
      refuseSlips(environment.otherFlags.keys(), { ...options, ...engineOptions });
      const passedOn = [...environment.otherFlags.keys()].filter((flag) => !FLINK_TOOLS_FLAGS.includes(flag));
      if (passedOn.length > 0 && !threadOrders) {
        environment.log.info(
          `These flags are not declared, and go to the pipeline as parameters: --${passedOn.join(', --')}.`,
        );
      }
      const blueprint = new Blueprint();
      try {
        await spec.build({
          read: (source) => blueprint.read(source),
          sendDeadLettersTo: (sink) => blueprint.sendDeadLettersTo(sink),
          settings: settingsWhere(true) as Settings<O>,
          parameters: environment.otherFlags,
          log: environment.log,
        });
      } catch (error) {
        if (error instanceof JobError) throw error;
        throw new UsageError(`The pipeline ${spec.name} cannot be built: ${describeError(error)}.`, { cause: error });
      }
      blueprint.seal();
      return compile(blueprint, { settings: settingsWhere(false) as ConnectorContext['settings'], environment });
    },
  };
}
