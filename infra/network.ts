import { type IVpc, Port, SecurityGroup, type SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { Construct } from 'constructs';
import { RingscanError } from '../core/errors.ts';
import { backendOfHost, BACKENDS } from '../core/sources/cluster/connection/backends.ts';
import type { CassandraProps, RingscanProps } from './props.ts';
import { chooseSubnets } from './subnets.ts';
import { addEndpoints } from './vpc-endpoints.ts';

export interface Network {
  readonly vpc: IVpc;
  readonly vpcSubnets: SubnetSelection;
  readonly securityGroups: [SecurityGroup];
  /** The names of the deployment's own endpoints. */
  readonly variables: Readonly<Record<string, string>>;
}

/** Where the functions that connect to Cassandra run. The others stay outside, and need no endpoint. */
export function createNetwork(scope: Construct, props: RingscanProps): Network | undefined {
  const { vpc, cassandra } = props;
  if (!vpc) return undefined;
  if (!cassandra)
    throw new RingscanError('USAGE', 'A vpc is only for reaching cassandra. Backups need none, so leave it out.');
  const subnets = chooseSubnets(vpc, props.vpcSubnets);
  const group = new SecurityGroup(scope, 'SecurityGroup', { vpc, description: 'ringscan functions; nothing comes in' });
  const port = cqlPort(cassandra);
  // Asked from this side, the rule lands in this stack, even if the cluster's group belongs to another.
  if (cassandra.securityGroup) group.connections.allowTo(cassandra.securityGroup, Port.tcp(port), 'CQL from ringscan');
  const variables = addEndpoints(scope, { vpc, subnets, group }, props);
  return { vpc, vpcSubnets: { subnets }, securityGroups: [group], variables };
}

function cqlPort({ hosts: [host = ''] = [], port, backend }: CassandraProps): number {
  const named = /^(?:[^:]+|\[.*\]):(\d+)$/.exec(host)?.[1];
  return named ? Number(named) : (port ?? BACKENDS[backend ?? backendOfHost(host) ?? 'cassandra'].port);
}
