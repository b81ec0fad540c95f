// An option that would have no effect is refused, since whoever gave it expects something that will not happen.
import { RingscanError } from '../errors.ts';
import { clusterOptionsSchema } from '../sources/cluster/connection/cluster-options.ts';
import { backupOptionsOf, type ConnectOptions } from './options.ts';

/** `mayWrite` is whether a cluster could still be contacted beside a backup or a stack. Undefined if it has an effect. */
export function whyIdle(key: string, options: ConnectOptions, mayWrite: boolean): string | undefined {
  const { api, backup, backupName, hosts, bundle, sigv4 } = options;
  const instead =
    api !== undefined ? 'the stack runs the queries' : backup !== undefined ? 'a backup is read' : undefined;
  const isOfCluster =
    key === 'write' || (key in clusterOptionsSchema.shape && (key !== 'datacenter' || api !== undefined));
  if (isOfCluster && instead !== undefined && !mayWrite) return `${instead}, and no cluster is contacted`;
  if (isOfCluster && instead !== undefined && (hosts ?? bundle) === undefined)
    return `${instead}, and no hosts are given to write to`;

  switch (key) {
    case 'hosts':
    case 'port':
    case 'tls':
      return bundle === undefined ? undefined : 'the secure connect bundle says where and how to connect';
    case 'username':
    case 'password':
      if (sigv4 !== undefined) return 'sigv4 logs in with AWS credentials';
      return options.username === undefined ? 'there is no username' : undefined;
    case 'allowFiltering':
      return backup === undefined ? undefined : 'a backup has no server to filter its rows';
    case 'backup':
      return api !== undefined && backupOptionsOf(options)?.cache
        ? 'a stack keeps its own cache, by cacheDays'
        : undefined;
    case 'backupName': {
      const { name = backupName } = backupOptionsOf(options) ?? {};
      if (name !== backupName) return 'the option backup names another';
      return instead === undefined ? 'no backup is read' : undefined;
    }
    default:
      return undefined;
  }
}

/** `resolved` also has what `conf` sets, of which no part need apply. */
export function refuseIneffectiveOptions(given: ConnectOptions, resolved: ConnectOptions): void {
  for (const [key, value] of Object.entries(given)) {
    const reason = value === undefined ? undefined : whyIdle(key, resolved, true);
    if (reason !== undefined) throw noEffect(`The option ${key}`, reason);
  }
}

export function noEffect(what: string, reason: string): RingscanError {
  return new RingscanError('USAGE', `${what} has no effect here: ${reason}. Leave it out.`);
}
