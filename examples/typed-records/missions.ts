import { readFile } from 'node:fs/promises';
import { codec, type Events } from 'pravega-stream-tools';

interface Mission {
  readonly name: string;
}

/** The message of the same name in mission.proto. */
interface MissionDetails extends Mission {
  readonly agency: string;
  readonly firstYear: number;
  readonly lastYear?: number;
}

const CATALOGUE = new Map<string, Omit<MissionDetails, 'name'>>([
  ['Sputnik 1', { agency: 'the Soviet space programme', firstYear: 1957, lastYear: 1958 }],
  ['Apollo 11', { agency: 'NASA', firstYear: 1969, lastYear: 1969 }],
  ['Cassini', { agency: 'NASA', firstYear: 1997, lastYear: 2017 }],
  ['Rosetta', { agency: 'ESA', firstYear: 2004, lastYear: 2016 }],
  ['Hayabusa2', { agency: 'JAXA', firstYear: 2014 }],
  ['Chandrayaan-1', { agency: 'ISRO', firstYear: 2008, lastYear: 2009 }],
]);

export const detailsCodec = await codec.protobuf<MissionDetails>(
  await readFile(new URL('mission.proto', import.meta.url), 'utf8'),
  'MissionDetails',
);

function withDetails({ name }: Mission): MissionDetails {
  const details = CATALOGUE.get(name);
  if (!details) throw new Error(`there is no mission called ${name} in the catalogue`);
  return { name, ...details };
}

/** Makes a protobuf message of each name. */
export function toMessages(names: Events<string>): Events<Buffer> {
  return names
    .map((name): Mission => ({ name: name.trim() }))
    .map(withDetails)
    .encode(detailsCodec);
}

export function describeMission({ name, agency, firstYear, lastYear }: MissionDetails): string {
  return `${name}: ${agency}, ${firstYear} to ${lastYear ?? 'now'}`;
}
