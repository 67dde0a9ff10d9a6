import { codec, definePipeline, option, sink, UsageError } from 'pravega-stream-tools';
import { alertsOf, describeAlert, heapSamples } from './heap.ts';

export default definePipeline({
  name: 'heap-monitor',
  summary: 'Samples heap use, logs alerts, and writes every sample to files.',
  options: {
    warningThreshold: option.decimal({ help: 'Warns from this share of the heap limit.', default: '0.5', max: 1 }),
    criticalThreshold: option.decimal({ help: 'Logs an error from this share.', default: '0.8', max: 1 }),
    sampleIntervalMs: option.integer({ help: 'Time between samples.', default: '1000', max: 86_400_000 }),
    samples: option.integer({ help: 'Ends after this many samples in each subtask.', example: '10' }),
  },
  build({ read, settings }) {
    if (settings.warningThreshold > settings.criticalThreshold) {
      throw new UsageError('--warningThreshold must not be above --criticalThreshold.');
    }
    const samples = read(heapSamples(settings.sampleIntervalMs, settings.samples));
    samples.encode(codec.json()).to(sink.files());

    const alerts = alertsOf(samples, settings);
    const warnings = alerts.filter(({ level }) => level === 'warning');
    const critical = alerts.filter(({ level }) => level === 'critical');
    warnings.map(describeAlert).to(sink.log('warn'));
    critical.map(describeAlert).to(sink.log('error'));
  },
});
