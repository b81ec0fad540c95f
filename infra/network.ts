import { Validations } from 'aws-cdk-lib';
import {
  GatewayVpcEndpoint,
  GatewayVpcEndpointAwsService,
  InterfaceVpcEndpoint,
  InterfaceVpcEndpointAwsService,
  type IVpc,
  Port,
  SecurityGroup,
  type SubnetSelection,
} from 'aws-cdk-lib/aws-ec2';
import type { Construct } from 'constructs';
import { RingscanError } from '../core/errors.ts';
import { backendOfHost, BACKENDS } from '../core/sources/cluster/connection/backends.ts';
import type { CassandraProps, RingscanProps } from './props.ts';

export interface Network {
  readonly vpc: IVpc;
  readonly vpcSubnets: SubnetSelection | undefined;
  readonly securityGroups: [SecurityGroup];
}

/** Where the functions that connect to Cassandra run. The others stay outside, and need no endpoint. */
export function createNetwork(scope: Construct, props: RingscanProps): Network | undefined {
  const { vpc, vpcSubnets, vpcEndpoints = true, cassandra } = props;
  if (!vpc) return undefined;
  if (!cassandra)
    throw new RingscanError('USAGE', 'A vpc is only for reaching cassandra. Backups need none, so leave it out.');
  const group = new SecurityGroup(scope, 'SecurityGroup', { vpc, description: 'ringscan functions; nothing comes in' });
  // Asked from this side, the rule lands in this stack, even if the cluster's group belongs to another.
  if (cassandra.securityGroup)
    group.connections.allowTo(cassandra.securityGroup, Port.tcp(cqlPort(cassandra)), 'CQL from ringscan');
  if (vpcEndpoints) addEndpoints(scope, vpc, props);
  return { vpc, vpcSubnets, securityGroups: [group] };
}

function cqlPort({ hosts: [host = ''] = [], port, backend }: CassandraProps): number {
  const named = /^(?:[^:]+|\[.*\]):(\d+)$/.exec(host)?.[1];
  return named ? Number(named) : (port ?? BACKENDS[backend ?? backendOfHost(host) ?? 'cassandra'].port);
}

function addEndpoints(scope: Construct, vpc: IVpc, { vpcSubnets, cassandra }: RingscanProps): void {
  // It has no policy, since it serves all of its subnets. So the API and the planner also reach backups through it.
  new GatewayVpcEndpoint(scope, 'S3Endpoint', {
    vpc,
    service: GatewayVpcEndpointAwsService.S3,
    subnets: vpcSubnets && [vpcSubnets],
  });
  const services = {
    Sqs: InterfaceVpcEndpointAwsService.SQS,
    ...(cassandra?.secret && { Secrets: InterfaceVpcEndpointAwsService.SECRETS_MANAGER }),
  };
  for (const [name, service] of Object.entries(services)) {
    const subnets = { ...vpcSubnets, onePerAz: true };
    Validations.of(new InterfaceVpcEndpoint(scope, `${name}Endpoint`, { vpc, service, subnets })).acknowledge({
      id: 'AwsSolutions-EC23',
      reason:
        "Private DNS sends the whole VPC's calls to the endpoint, so it admits the VPC's range, on port 443 only.",
    });
  }
}
