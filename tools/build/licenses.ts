import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The licences of the libraries that went into a bundle, which have to travel with it. */
export function thirdPartyLicenses(inputFiles: readonly string[]): string {
  const folders = new Set(inputFiles.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  const notices = [...folders]
    .filter((folder) => existsSync(join(folder, 'package.json')))
    .map((folder) => {
      const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Record<
        string,
        string
      >;
      const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
      const texts = files.map((file) => readFileSync(join(folder, file), 'utf8').trim());
      return [`===== ${name} ${version} (${license})`, ...texts].join('\n\n');
    });
  return `${[...new Set(notices)].sort().join('\n\n')}\n`;
}
