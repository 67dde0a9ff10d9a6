import { option, UsageError } from '@pravega-stream-tools/base';
import { isPravegaError, type Stream } from '@pravega-stream-tools/pravega';
import { openSegments } from './inspect.ts';
import {
  changedPolicies,
  configurationJson,
  configurationLines,
  DEFAULT_CONFIGURATION,
  describeRetention,
  policyOptions,
} from './policies.ts';
import { confirm, confirmationOptions, plural, type Report, streamCommand } from './stream-command.ts';

/** Guards against a slip of the finger: each segment costs the cluster memory, and every reader a read. */
const MAX_SEGMENTS = 10_000;
const SCALE_ATTEMPTS = 5;

async function reportPolicies(stream: Stream, headline: string, facts: Record<string, boolean> = {}): Promise<Report> {
  const configuration = await stream.configuration();
  return {
    json: { stream: stream.toString(), ...facts, ...configurationJson(configuration) },
    text: [headline, ...configurationLines(configuration)].join('\n'),
  };
}

export const create = streamCommand(
  {
    name: 'create',
    summary: 'Creates a stream, and its scope if that is missing. A stream that exists is left as it is.',
    examples: ['examples/sensors', 'examples/sensors --scaling fixed --minNumSegments 4 --retention 7d'],
    options: policyOptions('create'),
  },
  async (stream, { settings }) => {
    const created = await stream.ensure({
      ...DEFAULT_CONFIGURATION,
      ...changedPolicies(settings, DEFAULT_CONFIGURATION),
    });
    return reportPolicies(stream, created ? `Created ${stream}.` : `${stream} exists, and was left as it is.`, {
      created,
    });
  },
);

export const update = streamCommand(
  {
    name: 'update',
    summary: "Changes a stream's scaling or retention. It asks before setting a retention, which deletes events.",
    examples: ['examples/sensors --retention 7d', 'examples/sensors --scaling event-rate --targetRate 5000'],
    options: { ...policyOptions('update'), ...confirmationOptions },
  },
  async (stream, invocation) => {
    const changes = changedPolicies(invocation.settings, await stream.configuration());
    const { scaling, retention } = changes;
    if (!scaling && !retention) throw new UsageError('Say what to change, as in --minNumSegments 4 or --retention 7d.');
    if (retention && retention.type !== 'none') {
      await confirm(
        `let Pravega delete all but the newest events of ${stream}, keeping ${describeRetention(retention)}`,
        invocation,
      );
    }
    await stream.update(changes);
    return reportPolicies(stream, `Updated ${stream}.`);
  },
);

export const scale = streamCommand(
  {
    name: 'scale',
    summary: "Replaces a stream's open segments by a number of equal ones. Readers and writers follow.",
    examples: ['examples/sensors --segments 4'],
    options: {
      segments: option.integer({ help: 'How many segments.', required: true, example: '4', min: 1, max: MAX_SEGMENTS }),
    },
  },
  async (stream, { settings: { segments } }) => {
    const { minNumSegments } = (await stream.configuration()).scaling;
    if (segments < minNumSegments) {
      throw new UsageError(
        `The scaling policy of ${stream} keeps at least ${minNumSegments} segments. Lower that first: stream-tools stream update ${stream} --minNumSegments ${segments}`,
      );
    }
    for (let attempt = 1; ; attempt++) {
      try {
        await stream.scaleTo(segments);
        break;
      } catch (error) {
        // Committing a transaction from before the last scaling also replaces the segments, and may have come between.
        if (!isPravegaError(error, 'request-refused') || attempt === SCALE_ATTEMPTS) throw error;
      }
    }
    return {
      json: { stream: stream.toString(), segments: await openSegments(stream) },
      text: `Scaled ${stream} to ${plural(segments, 'segment')}.`,
    };
  },
);
