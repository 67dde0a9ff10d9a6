import { UsageError } from '@pravega-stream-tools/base';
import type { StorageAddress } from '../back-end.ts';
import type { StorageSettings } from '../storage-options.ts';

const FLAG = '--dfs.namenode.http-address';
const HTTP_PORT = 9870;
const HTTPS_PORT = 9871;

export interface NameNodes {
  /** Each is a scheme, a host and a port. */
  readonly origins: readonly string[];
  /** What to tell the user when none of them answers. */
  readonly advice: string;
}

export function findNameNodes({ scheme, authority }: StorageAddress, settings: StorageSettings): NameNodes {
  const hosts = authority === '' ? [] : authority.split(',');
  const given = settings['dfs.namenode.http-address'] ?? [];
  const usesTls = scheme === 'swebhdfs';
  if (given.length > 0 && (scheme === 'hdfs' || hosts.length === 0)) {
    return { origins: given.map((each) => originOf(each, usesTls)), advice: `Check ${FLAG}.` };
  }
  if (hosts.length === 0) throw new UsageError(`The ${scheme}:// address names no host. Add one, or give ${FLAG}.`);
  if (scheme !== 'hdfs') {
    return { origins: hosts.map((host) => originOf(host, usesTls)), advice: "Check the NameNode's web address." };
  }
  // The port of an hdfs:// address is that of Hadoop's own protocol.
  return {
    origins: hosts.map((host) => originOf(host.replace(/:\d+$/, ''), false)),
    advice: `If the NameNode's web address is another, give it as ${FLAG} host:port.`,
  };
}

function originOf(address: string, usesTls: boolean): string {
  const match = /^(?:(https?):\/\/)?([\w.-]+|\[[0-9a-f:.]+\])(?::(\d+))?\/?$/i.exec(address);
  const scheme = match?.[1]?.toLowerCase() ?? (usesTls ? 'https' : 'http');
  const origin = `${scheme}://${match?.[2]}:${match?.[3] ?? (scheme === 'https' ? HTTPS_PORT : HTTP_PORT)}`;
  if (match && URL.canParse(origin)) return origin;
  throw new UsageError(`Write each NameNode as host:port, in the address and in ${FLAG}.`);
}
