import { fileURLToPath } from 'node:url';
import { codec, definePipeline, option, sink, source } from 'pravega-stream-tools';
import { describeMission, detailsCodec, toMessages } from './missions.ts';

export default definePipeline({
  name: 'typed-records',
  summary: 'Prints the agency and the active years of each space mission in a file.',
  options: {
    missions: option.text({
      help: 'A file with the name of a mission on each line.',
      default: fileURLToPath(new URL('missions.txt', import.meta.url)),
    }),
  },
  build({ read, settings }) {
    const names = read(source.files(settings.missions)).decode(codec.text());
    toMessages(names).decode(detailsCodec).map(describeMission).to(sink.console());
  },
});
