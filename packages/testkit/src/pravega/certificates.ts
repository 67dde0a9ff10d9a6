import { execFile } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Paths of PEM files. */
export interface Certificates {
  /** The authority that signed `certificate`. */
  readonly authority: string;
  /** An authority that signed nothing. */
  readonly otherAuthority: string;
  /** For the name `localhost` only, so 127.0.0.1 is a wrong host name. */
  readonly certificate: string;
  readonly key: string;
}

/** Runs a program in `folder`. No argument may hold a space. */
export async function runIn(folder: string, commandLine: string): Promise<void> {
  const [program, ...args] = commandLine.split(' ');
  await promisify(execFile)(program!, args, { cwd: folder });
}

/** Makes new keys and certificates in `folder`, with `openssl`. */
export async function makeCertificates(folder: string): Promise<Certificates> {
  const request = (name: string): string => `openssl req -newkey rsa:2048 -nodes -keyout ${name}.key -subj /CN=${name}`;
  await Promise.all([
    runIn(folder, `${request('authority')} -x509 -days 2 -out authority.pem`),
    runIn(folder, `${request('other-authority')} -x509 -days 2 -out other-authority.pem`),
    runIn(folder, `${request('localhost')} -out localhost.csr`),
    writeFile(join(folder, 'names.cnf'), 'subjectAltName=DNS:localhost\n'),
  ]);
  await runIn(
    folder,
    'openssl x509 -req -in localhost.csr -CA authority.pem -CAkey authority.key -set_serial 1 -days 2 -extfile names.cnf -out localhost.pem',
  );
  return {
    authority: join(folder, 'authority.pem'),
    otherAuthority: join(folder, 'other-authority.pem'),
    certificate: join(folder, 'localhost.pem'),
    key: join(folder, 'localhost.key'),
  };
}
