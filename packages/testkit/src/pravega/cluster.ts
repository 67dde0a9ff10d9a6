import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PravegaClient, passwordCredentials } from '@pravega-stream-tools/pravega';
import { compileJava, freePort, type JavaServerOptions, pravegaJars } from '@pravega-stream-tools/standalone';
import { accountLine, newUser, type TestUser } from './accounts.ts';
import { type Certificates, makeCertificates, makeJavaStores } from './certificates.ts';
import { ClusterPart } from './cluster-part.ts';

const VERSION = '0.11.0';
const SCOPE = 'team';
const CONTAINERS = 4;
const SIGNING_KEY = 'cluster-key';
/** How soon a part that was killed or frozen is missed. */
const SESSION_TIMEOUT_MS = 12_000;
const LOGBACK = `<configuration>
  <appender name="out" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%d{HH:mm:ss.SSS} %level %logger{0}: %msg%n%ex{3}</pattern></encoder>
  </appender>
  <root level="ERROR"><appender-ref ref="out"/></root>
</configuration>`;

type Properties = Readonly<Record<string, string | number | boolean>>;

export interface TestCluster {
  readonly zooKeeper: ClusterPart;
  readonly bookie: ClusterPart;
  /** They list each other as 127.0.0.1, which their certificate does not name. */
  readonly controllers: readonly ClusterPart[];
  readonly stores: readonly ClusterPart[];
  /** `tls://` with both controllers. */
  readonly controllerUri: string;
  readonly certificates: Certificates;
  /** The folder of long-term storage. Events reach it, and leave the stores' caches, within seconds. */
  readonly longTermStorage: string;
  /** It exists, and is the only one in which `user` may do anything. */
  readonly scope: string;
  readonly user: TestUser;
  stop(): Promise<void>;
}

/** What the parts have to agree on. */
interface Site {
  readonly folder: string;
  readonly classPath: string;
  readonly zooKeeper: string;
  readonly controllerUri: string;
  readonly certificates: Certificates;
  readonly admin: TestUser;
}

/** A cluster with TLS and passwords, and a process for each part. Stop it afterwards. */
export async function startPravegaCluster(): Promise<TestCluster> {
  const folder = await mkdtemp(join(tmpdir(), 'stream-tools-cluster-'));
  const parts: ClusterPart[] = [];
  const stop = async (): Promise<void> => {
    await Promise.all(parts.map((part) => part.kill()));
    await rm(folder, { recursive: true, force: true });
  };
  const start = async (...launches: JavaServerOptions[]): Promise<ClusterPart[]> => {
    const added = launches.map((launch) => new ClusterPart(launch));
    parts.push(...added);
    await Promise.all(added.map((part) => part.start()));
    return added;
  };
  try {
    const source = await readFile(new URL('Bookie.java', import.meta.url), 'utf8');
    const classPath = await compileJava('Bookie', source, (await pravegaJars({ version: VERSION })).classPath);
    const [admin, user, certificates] = [newUser('admin'), newUser('member'), await makeCertificates(folder)];
    const accounts =
      accountLine(admin, 'prn::*,READ_UPDATE') +
      accountLine(user, `prn::/scope:${SCOPE},READ_UPDATE`, `prn::/scope:${SCOPE}/*,READ_UPDATE`);
    await Promise.all([
      makeJavaStores(folder),
      writeFile(join(folder, 'accounts'), accounts),
      mkdir(join(folder, 'long-term')),
    ]);

    const [zooKeeperPort, ...ports] = await Promise.all([freePort(), freePort(), freePort()]);
    const controllerUri = `tls://${ports.map((port) => `localhost:${port}`).join()}`;
    const site = { folder, classPath, zooKeeper: `127.0.0.1:${zooKeeperPort}`, controllerUri, certificates, admin };
    const [zooKeeper] = await start(zooKeeperAt(zooKeeperPort, site));
    const [bookie] = await start(bookieAt(await freePort(), site));
    const servers = await start(
      ...(await Promise.all(ports.map((port) => controllerAt(port, site)))),
      storeAt(await freePort(), site),
      storeAt(await freePort(), site),
    );
    await createScope(site);
    const [controllers, stores] = [servers.slice(0, 2), servers.slice(2)];
    const longTermStorage = join(folder, 'long-term');
    return {
      zooKeeper: zooKeeper!,
      bookie: bookie!,
      controllers,
      stores,
      controllerUri,
      certificates,
      longTermStorage,
      scope: SCOPE,
      user,
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** It succeeds once the stores have their containers. */
async function createScope({ controllerUri, certificates, admin }: Site): Promise<void> {
  const client = new PravegaClient({
    controller: controllerUri,
    tls: { ca: await readFile(certificates.authority) },
    credentials: passwordCredentials(admin.username, admin.password),
    connectTimeoutMs: 240_000,
    retryForMs: 240_000,
  });
  await client.ensureScope(SCOPE).finally(() => client.close());
}

function launch(name: string, port: number, site: Site, properties: Properties, ...main: string[]): JavaServerOptions {
  const all = {
    'logback.configurationFile': 'quiet-log.xml',
    'io.netty.leakDetection.level': 'disabled',
    ...properties,
  };
  const flags = Object.entries(all).map(([key, value]) => `-D${key}=${value}`);
  const args = ['-Xmx1g', '-XX:MaxDirectMemorySize=2g', ...flags, '-cp', site.classPath, ...main];
  return { name, port, args, files: { 'quiet-log.xml': LOGBACK, 'empty.properties': '' } };
}

function under(prefix: string, properties: Properties): Properties {
  return Object.fromEntries(Object.entries(properties).map(([key, value]) => [`${prefix}.${key}`, value]));
}

function zooKeeperAt(port: number, site: Site): JavaServerOptions {
  const properties = under('zookeeper', { forceSync: 'no', 'admin.enableServer': false });
  const options = launch(
    'ZooKeeper',
    port,
    site,
    properties,
    'org.apache.zookeeper.server.ZooKeeperServerMain',
    'zoo.cfg',
  );
  const settings = [
    `dataDir=${join(site.folder, 'zookeeper')}`,
    `clientPort=${port}`,
    'clientPortAddress=127.0.0.1',
    'tickTime=1000',
  ];
  return { ...options, files: { ...options.files, 'zoo.cfg': settings.join('\n') } };
}

function bookieAt(port: number, site: Site): JavaServerOptions {
  return launch(
    'The bookie',
    port,
    site,
    {},
    'Bookie',
    `zk://${site.zooKeeper}/ledgers`,
    `${port}`,
    join(site.folder, 'bookie'),
  );
}

function tlsOf({ certificates, folder }: Site): Properties {
  return under('security.tls', {
    enable: true,
    'server.certificate.location': certificates.certificate,
    'server.privateKey.location': certificates.key,
    // For the REST servers, which refuse to be configured without.
    'server.keyStore.location': join(folder, 'keys.jks'),
    'server.keyStore.pwd.location': join(folder, 'store-password'),
  });
}

async function controllerAt(port: number, site: Site): Promise<JavaServerOptions> {
  const properties = under('controller', {
    ...tlsOf(site),
    'zk.connect.uri': site.zooKeeper,
    'zk.connect.session.timeout.milliseconds': SESSION_TIMEOUT_MS,
    'service.rpc.listener.port': port,
    'service.rpc.published.port': port,
    'service.rpc.published.host.nameOrIp': '127.0.0.1',
    'service.rest.listener.host.ip': '127.0.0.1',
    'service.rest.listener.port': await freePort(),
    'container.count': CONTAINERS,
    'rebalance.interval.seconds.min': 2,
    'segmentstore.connect.channel.timeoutSeconds': 10,
    'security.tls.trustStore.location': site.certificates.authority,
    'security.auth.enable': true,
    'security.pwdAuthHandler.accountsDb.location': join(site.folder, 'accounts'),
    'security.auth.delegationToken.signingKey.basis': SIGNING_KEY,
  });
  return launch('A controller', port, site, properties, 'io.pravega.controller.server.Main');
}

function storeAt(port: number, site: Site): JavaServerOptions {
  const properties = {
    'pravega.configurationFile': 'empty.properties',
    ...under('pravega.client.auth', { method: 'Basic', token: btoa(`${site.admin.username}:${site.admin.password}`) }),
    ...under('pravegaservice', {
      ...tlsOf(site),
      'container.count': CONTAINERS,
      'zk.connect.uri': site.zooKeeper,
      'zk.connect.sessionTimeout.milliseconds': SESSION_TIMEOUT_MS,
      'service.listener.port': port,
      'service.listener.host.nameOrIp': 'localhost',
      'service.published.host.nameOrIp': 'localhost',
      'rest.listener.enable': false,
      'cache.size.max': 1024 ** 3,
      'cache.time.seconds.max': 5,
      'dataLog.impl.name': 'BOOKKEEPER',
      'storage.impl.name': 'FILESYSTEM',
    }),
    ...under('bookkeeper', {
      'zk.connect.uri': site.zooKeeper,
      'ledger.path': '/ledgers',
      'ensemble.size': 1,
      'ack.quorum.size': 1,
      'write.quorum.size': 1,
    }),
    ...under('autoScale', {
      'controller.connect.uri': site.controllerUri,
      'controller.connect.security.tls.enable': true,
      'controller.connect.security.tls.truststore.location': site.certificates.authority,
      'controller.connect.security.auth.enable': true,
      'security.auth.token.signingKey.basis': SIGNING_KEY,
    }),
    'filesystem.root': join(site.folder, 'long-term'),
    'writer.flush.threshold.milliseconds': 2_000,
  };
  return launch('A segment store', port, site, properties, 'io.pravega.segmentstore.server.host.ServiceStarter');
}
