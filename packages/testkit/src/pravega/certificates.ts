import { execFile } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Standalone has this password built in for the trust store of its ZooKeeper client. */
const STORE_PASSWORD = '1111_aaaa';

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
async function runIn(folder: string, commandLine: string): Promise<void> {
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

/** Adds `keys.jks`, `trust.jks` and their `store-password` to a folder of certificates. */
export async function makeJavaStores(folder: string): Promise<void> {
  const keytool = `keytool -J-XX:TieredStopAtLevel=1 -noprompt -storetype JKS -storepass ${STORE_PASSWORD}`;
  await writeFile(join(folder, 'store-password'), STORE_PASSWORD);
  await runIn(
    folder,
    `openssl pkcs12 -export -in localhost.pem -inkey localhost.key -out keys.p12 -passout pass:${STORE_PASSWORD}`,
  );
  await Promise.all([
    runIn(
      folder,
      `${keytool} -importkeystore -srckeystore keys.p12 -srcstorepass ${STORE_PASSWORD} -destkeystore keys.jks`,
    ),
    runIn(folder, `${keytool} -importcert -file authority.pem -keystore trust.jks`),
  ]);
}
