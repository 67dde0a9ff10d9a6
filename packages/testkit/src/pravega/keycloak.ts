import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cachedFolder, freePort, type JavaServer, mavenJars, startJava } from '@pravega-stream-tools/standalone';

const run = promisify(execFile);

const VERSION = '26.7.3';
const REALM = 'analytics';
const AUDIENCE = 'pravega-controller';
const OPENED_PACKAGES = ['util', 'util.concurrent', 'security', 'lang'];

export interface KeycloakSettings {
  /** The resources that each service account is granted on the controller, such as `prn::/scope:examples`. */
  readonly grants: Readonly<Record<string, readonly string[]>>;
  readonly tokenSeconds: number;
}

export interface Keycloak extends JavaServer {
  /** The public key with which its tokens are checked, as Base64. */
  readonly realmKey: string;
  /** A client's adapter configuration, as Keycloak itself gives it for download. */
  accountFile(client: string): Promise<string>;
  /** Gives a client a new secret, and ends the old one. */
  changeSecret(client: string): Promise<void>;
}

/** Unpacked and built once, for a database in memory. */
async function keycloakHome(): Promise<string> {
  const artifact = `org.keycloak:keycloak-quarkus-dist:${VERSION}`;
  const download = await mavenJars('keycloak-zip', [{ artifact, type: 'zip', excludeGroups: ['*'] }]);
  const folder = await cachedFolder('keycloak', VERSION, async (cwd) => {
    await run('jar', ['-xf', join(download.folder, `keycloak-quarkus-dist-${VERSION}.zip`)], { cwd });
    const env = { PATH: process.env.PATH, JAVA_OPTS_APPEND: '-XX:TieredStopAtLevel=1' };
    await run('sh', [`keycloak-${VERSION}/bin/kc.sh`, 'build', '--db=dev-mem'], { cwd, env });
  });
  return join(folder, `keycloak-${VERSION}`);
}

function realmOf({ grants, tokenSeconds }: KeycloakSettings): object {
  const client = (clientId: string): object => ({
    id: clientId,
    clientId,
    secret: randomUUID(),
    serviceAccountsEnabled: true,
  });
  const policies = Object.entries(grants)
    .filter(([, resources]) => resources.length > 0)
    .flatMap(([name, resources]) => [
      { name, type: 'client', config: { clients: JSON.stringify([name]) } },
      {
        name: `grant to ${name}`,
        type: 'resource',
        config: { resources: JSON.stringify(resources), applyPolicies: JSON.stringify([name]) },
      },
    ]);
  const resources = [...new Set(Object.values(grants).flat())].map((name) => ({ name }));
  const authorizationSettings = { decisionStrategy: 'AFFIRMATIVE', resources, policies };
  const controller = { ...client(AUDIENCE), authorizationServicesEnabled: true, authorizationSettings };
  return {
    realm: REALM,
    enabled: true,
    accessTokenLifespan: tokenSeconds,
    clients: [...Object.keys(grants).map(client), controller],
  };
}

async function textFrom(url: string, request?: RequestInit): Promise<string> {
  const response = await fetch(url, request);
  const text = await response.text();
  if (!response.ok) throw new Error(`Keycloak answered ${url} with ${response.status}: ${text}`);
  return text;
}

/** A real Keycloak with one realm. Stop it afterwards. */
export async function startKeycloak(settings: KeycloakSettings): Promise<Keycloak> {
  const [home, port, password] = [await keycloakHome(), await freePort(), randomUUID()];
  const server = await startJava({
    name: 'Keycloak',
    port,
    readyText: 'Listening on',
    // What bin/kc.sh would run. The script itself would stand between us and the process.
    args: [
      '-Xmx768m',
      ...OPENED_PACKAGES.map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`),
      `-Dkc.home.dir=${home}`,
      '-Djava.util.logging.manager=org.jboss.logmanager.LogManager',
      '-Djava.util.concurrent.ForkJoinPool.common.threadFactory=io.quarkus.bootstrap.forkjoin.QuarkusForkJoinWorkerThreadFactory',
      ...['-cp', join(home, 'lib/quarkus-run.jar'), 'io.quarkus.bootstrap.runner.QuarkusEntryPoint'],
      ...['start', '--optimized', '--cache=local', '--hostname-strict=false'],
      ...['--http-enabled=true', '--http-host=127.0.0.1', `--http-port=${port}`],
      ...['--bootstrap-admin-username=admin', `--bootstrap-admin-password=${password}`],
    ],
  });
  const origin = `http://127.0.0.1:${port}`;
  const asAdmin = async (method: string, path: string, body?: object): Promise<string> => {
    const login = new URLSearchParams({ grant_type: 'password', client_id: 'admin-cli', username: 'admin', password });
    const answer = await textFrom(`${origin}/realms/master/protocol/openid-connect/token`, {
      method: 'POST',
      body: login,
    });
    const headers = { authorization: `Bearer ${JSON.parse(answer).access_token}`, 'content-type': 'application/json' };
    return textFrom(`${origin}/admin/realms${path}`, { method, headers, body: body && JSON.stringify(body) });
  };
  try {
    await asAdmin('POST', '', realmOf(settings));
    return {
      ...server,
      realmKey: JSON.parse(await textFrom(`${origin}/realms/${REALM}`)).public_key,
      accountFile: (client) =>
        asAdmin('GET', `/${REALM}/clients/${client}/installation/providers/keycloak-oidc-keycloak-json`),
      changeSecret: async (client) => void (await asAdmin('POST', `/${REALM}/clients/${client}/client-secret`)),
    };
  } catch (error) {
    await server.stop();
    throw error;
  }
}
